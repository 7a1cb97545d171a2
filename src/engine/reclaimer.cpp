#include "engine/reclaimer.h"

#include <system_error>
#include <utility>

namespace spillway {

Reclaimer::~Reclaimer() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Reclaimer::Discard(std::shared_ptr<void> garbage) {
  const std::lock_guard lock(mutex_);
  try {
    if (!thread_.joinable()) thread_ = std::thread(&Reclaimer::Run, this);
  } catch (const std::system_error&) {
    return;  // the process may have no more threads, so this one destroys it
  }
  waiting_.push_back(std::move(garbage));
  ++pending_;
  changed_.notify_one();
}

void Reclaimer::Run() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return stopping_ || !waiting_.empty(); });
    if (waiting_.empty()) return;
    std::vector<std::shared_ptr<void>> taken = std::exchange(waiting_, {});
    const size_t count = taken.size();
    lock.unlock();
    taken.clear();
    lock.lock();
    pending_ -= count;
    reclaimed_ += count;
  }
}

}  // namespace spillway
