#include "admin/metrics/page_maker.h"

#include <chrono>
#include <thread>
#include <utility>

namespace spillway {

PageMaker::PageMaker(std::function<std::string()> make, std::function<void()> announce)
    : make_(std::move(make)), announce_(std::move(announce)) {
  thread_.Start("metrics", std::chrono::hours(1), [this] {
    MakeIfOrdered();
    return false;
  });
}

uint64_t PageMaker::Order() {
  const uint64_t ticket = begun_ + 1;
  ordered_ = true;
  thread_.Nudge();
  return ticket;
}

std::shared_ptr<const std::string> PageMaker::Collect(uint64_t ticket) const {
  const std::lock_guard lock(mutex_);
  return finished_ >= ticket ? page_ : nullptr;
}

void PageMaker::MakeIfOrdered() {
  constexpr std::chrono::milliseconds kRest(100);
  if (!ordered_.exchange(false)) return;
  const uint64_t number = ++begun_;
  auto page = std::make_shared<const std::string>(make_());
  {
    const std::lock_guard lock(mutex_);
    page_ = std::move(page);
    finished_ = number;
  }
  announce_();
  std::this_thread::sleep_for(kRest);
}

}  // namespace spillway
