#include "base/memory/freeing_pace.h"

#include <utility>

#include "base/status.h"

namespace spillway {
namespace {

FreeingPace*& ThisThreadsPace() {
  thread_local FreeingPace* pace = nullptr;
  return pace;
}

}  // namespace

FreeingPace::FreeingPace(std::function<void()> pause) : pause_(std::move(pause)) {
  SPILLWAY_CHECK(ThisThreadsPace() == nullptr);
  ThisThreadsPace() = this;
}

FreeingPace::~FreeingPace() { ThisThreadsPace() = nullptr; }

void FreeingPace::CountBlock(size_t bytes) {
  FreeingPace* const pace = ThisThreadsPace();
  if (pace == nullptr) return;
  pace->slice_cost_ += bytes + kCostOfBlock;
  if (pace->slice_cost_ < kSlice) return;
  pace->slice_cost_ = 0;
  pace->pause_();
}

}  // namespace spillway
