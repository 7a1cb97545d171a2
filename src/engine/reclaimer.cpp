#include "engine/reclaimer.h"

#include <chrono>
#include <system_error>
#include <utility>

#include "base/freeing_pace.h"
#include "base/heap.h"

namespace spillway {
namespace {

constexpr std::chrono::milliseconds kPause(1);

}  // namespace

Reclaimer::~Reclaimer() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Reclaimer::Discard(std::shared_ptr<void> garbage, size_t bytes) {
  const std::lock_guard lock(mutex_);
  try {
    if (!thread_.joinable()) thread_ = std::thread(&Reclaimer::Run, this);
  } catch (const std::system_error&) {
    return;  // the process may have no more threads, so this one destroys it
  }
  waiting_.push_back(std::move(garbage));
  pending_bytes_ += bytes;
  ++pending_;
  changed_.notify_one();
}

void Reclaimer::TakeBack() {
  const std::shared_lock lock(taking_back_);
  ReturnFreedPages();
}

void Reclaimer::Run() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return stopping_ || !waiting_.empty(); });
    if (waiting_.empty()) return;
    // The partitions of a flush come one by one, and memory is measured after the last.
    changed_.wait_for(lock, kPause, [this] { return stopping_; });
    std::vector<std::shared_ptr<void>> batch = std::exchange(waiting_, {});
    const size_t count = batch.size();
    const size_t bytes = pending_bytes_;
    const size_t most_held = held_bytes() + bytes / 8;
    const FreeingPace pace([&](size_t freed) { Pause(most_held + freed); });
    lock.unlock();
    batch.clear();
    lock.lock();
    pending_ -= count;
    pending_bytes_ -= bytes;
    reclaimed_ += count;
  }
}

// No limit covers garbage, so there are no pauses while memory is taken faster than it is freed.
void Reclaimer::Pause(size_t most_held) {
  std::unique_lock lock(mutex_);
  const auto hurried = [&] { return stopping_ || held_bytes() > most_held; };
  if (changed_.wait_for(lock, kPause, hurried)) return;
  lock.unlock();
  const std::lock_guard all_taken_back(taking_back_);
}

}  // namespace spillway
