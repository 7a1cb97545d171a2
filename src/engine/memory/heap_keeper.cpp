#include "engine/memory/heap_keeper.h"

#include <algorithm>
#include <utility>

#include "base/memory/heap.h"
#include "base/os/machine.h"

namespace spillway {
namespace {

constexpr size_t kLeastTrimmed = size_t{1} << 20;
constexpr size_t kLeastRepacked = size_t{4} << 20;
constexpr int64_t kShortestRestMicros = 500'000;
constexpr int64_t kRestPerRepacking = 5;
constexpr int kMostDoublings = 12;

int64_t WorthRepacking(size_t held) {
  return static_cast<int64_t>(std::max(held / 8, kLeastRepacked));
}

}  // namespace

HeapKeeper::HeapKeeper(Transaction& transaction)
    : transaction_(transaction), engine_(transaction.engine()) {
  engine_.reclaimer().EnablePauses();
}

void HeapKeeper::Inspect() {
  if (!repacking_) {
    TrimAfterShrinking();
    RepackIfWasteful();
  }
  ReturnFreedPages();
}

bool HeapKeeper::Work() {
  if (!repacking_) return false;
  const int64_t began = SteadyMicros();
  const PromptPageReturn prompt;
  // A copy of another thread's value would fill no hole beside it, and memory would grow at first.
  const bool more = repacking_->Step(transaction_, IsInThisThreadsHeap);
  micros_spent_ += SteadyMicros() - began;
  if (more) return true;
  repacking_.reset();
  TrimHeap();
  ended_micros_ = SteadyMicros();
  waste_after_ = Waste();
  const bool fruitful = waste_before_ - waste_after_ > WorthRepacking(Held()) / 2;
  fruitless_repackings_ = fruitful ? 0 : std::min(fruitless_repackings_ + 1, kMostDoublings);
  return false;
}

void HeapKeeper::KeepUp() {
  const int64_t now = SteadyMillis();
  if (std::exchange(kept_up_millis_, now) != now) engine_.reclaimer().TakeBack();
}

int64_t HeapKeeper::Waste() const { return AnonymousMemory() - static_cast<int64_t>(Held()); }

// Trimming visits every page of the heap, so it waits until there is something to gain.
void HeapKeeper::TrimAfterShrinking() {
  const size_t held = Held();
  most_held_ = std::max(most_held_, held);
  if (most_held_ - held < std::max(most_held_ / 16, kLeastTrimmed)) return;
  most_held_ = held;
  TrimHeap();
}

// The waste may be of a kind that repacking cannot reach, such as Lua's memory or the holes in a
// large collection. So each attempt that gains little doubles the rest, until the waste grows.
void HeapKeeper::RepackIfWasteful() {
  const int64_t waste = Waste();
  const int64_t worth = WorthRepacking(Held());
  waste_after_ = std::min(waste_after_, waste);
  if (waste < worth) return;
  if (waste > waste_after_ + worth) fruitless_repackings_ = 0;
  const int64_t rest = std::max(kShortestRestMicros, kRestPerRepacking * micros_spent_);
  if (SteadyMicros() - ended_micros_ < rest << fruitless_repackings_) return;
  repacking_.emplace();
  micros_spent_ = 0;
  waste_before_ = waste;
}

}  // namespace spillway
