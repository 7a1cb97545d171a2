#include "embed/lanes.h"

#include <algorithm>
#include <chrono>
#include <thread>

namespace spillway::embed {

Result<Reply> Lane::Execute(Args args) {
  if (!caller_ || caller_->ended()) caller_.emplace(reception_);
  return caller_->Execute(dispatcher_, args);
}

Lane* Lanes::TakeAnother(std::atomic<Lane*>& usual) {
  const std::lock_guard lock(mutex_);
  if (closed_) return nullptr;
  auto lane = std::ranges::find_if(lanes_, [](Lane& each) { return each.TryTake(); });
  if (lane == lanes_.end()) {
    lane = lanes_.emplace(lanes_.end(), reception_);
    lane->TryTake();
  }
  // If it was another core's, the two would otherwise go on sharing it.
  for (std::atomic<Lane*>& other : by_core_) {
    if (other.load(std::memory_order_relaxed) == &*lane) other = nullptr;
  }
  usual = &*lane;
  return &*lane;
}

void Lanes::Close() {
  {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    for (std::atomic<Lane*>& usual : by_core_) usual = nullptr;
  }
  // Polling here spares every call the cost of telling.
  for (Lane& lane : lanes_) {
    while (!lane.TryTake()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

}  // namespace spillway::embed
