#include "base/sync/periodic_thread.h"

#include <pthread.h>

#include <utility>

#include "base/memory/heap.h"

namespace spillway {

void PeriodicThread::Start(const char* name, std::chrono::milliseconds pause,
                           std::function<bool()> step) {
  stopping_ = false;
  thread_ = std::thread([this, name, pause, step = std::move(step)] {
    pthread_setname_np(pthread_self(), name);
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      nudged_ = false;
      lock.unlock();
      const bool more = step();
      if (!more) TrimHeap();
      lock.lock();
      if (!more) changed_.wait_for(lock, pause, [this] { return nudged_ || stopping_; });
    }
  });
}

void PeriodicThread::Nudge() {
  const std::lock_guard lock(mutex_);
  if (!std::exchange(nudged_, true)) changed_.notify_one();
}

void PeriodicThread::Stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

}  // namespace spillway
