#include "engine/memory/reclaimer.h"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>

#include "base/memory/freeing_pace.h"
#include "base/memory/heap.h"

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
    return;  // no thread could be started, so the caller's thread frees the garbage
  }
  waiting_.push_back(std::move(garbage));
  pending_bytes_ += bytes;
  ++pending_;
  changed_.notify_one();
}

void Reclaimer::EnablePauses() {
  const std::lock_guard lock(mutex_);
  pauses_ = true;
}

void Reclaimer::TakeBack() {
  const std::shared_lock lock(taking_back_);
  ReturnFreedPages();
}

void Reclaimer::Run() {
  const FreeingPace pace([this] { Pause(); });
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return stopping_ || !waiting_.empty(); });
    if (waiting_.empty()) return;
    // The partitions of a FLUSHDB arrive one by one, so wait for the last before measuring memory.
    changed_.wait_for(lock, kPause, [this] { return stopping_; });
    std::vector<std::shared_ptr<void>> batch = std::exchange(waiting_, {});
    const size_t count = batch.size();
    const size_t bytes = pending_bytes_;
    most_held_ = std::min(most_held_, held_bytes() + bytes / 8);
    lock.unlock();
    batch.clear();
    lock.lock();
    pending_bytes_ -= bytes;
    reclaimed_ += count;
    pending_ -= count;
    if (waiting_.empty()) most_held_ = SIZE_MAX;
  }
}

// Garbage does not count against `maxmemory`, and most of its pages empty only at the end. So
// pauses stop once new data or more garbage has grown by an eighth of its size.
void Reclaimer::Pause() {
  std::unique_lock lock(mutex_);
  const auto hurried = [this] { return !pauses_ || stopping_ || held_bytes() > most_held_; };
  if (changed_.wait_for(lock, kPause, hurried)) return;
  lock.unlock();
  const std::lock_guard all_taken_back(taking_back_);
}

}  // namespace spillway
