#include "base/sync/task_pool.h"

#include <pthread.h>

#include <chrono>
#include <system_error>
#include <utility>

namespace spillway {

void TaskPool::Submit(std::function<void()> task) {
  {
    const std::lock_guard lock(mutex_);
    tasks_.push_back(std::move(task));
    if (busy_ + tasks_.size() > threads_.size() && threads_.size() < max_threads_) AddThread();
  }
  changed_.notify_one();
}

void TaskPool::AddThread() {
  ended_.clear();
  const auto place = threads_.emplace(threads_.end());
  try {
    *place = std::jthread(&TaskPool::Run, this, place);
  } catch (const std::system_error&) {
    threads_.erase(place);
    if (threads_.empty()) throw;  // otherwise the task only has to wait its turn
  }
}

void TaskPool::Finish() {
  std::unique_lock lock(mutex_);
  finishing_ = true;
  changed_.notify_all();
  changed_.wait(lock, [this] { return threads_.empty(); });
  ended_.clear();
}

void TaskPool::Run(Threads::iterator self) {
  constexpr auto kLongestIdle = std::chrono::seconds(1);
  pthread_setname_np(pthread_self(), "task");
  std::unique_lock lock(mutex_);
  const auto has_news = [this] { return finishing_ || !tasks_.empty(); };
  while (changed_.wait_for(lock, kLongestIdle, has_news) && !tasks_.empty()) {
    std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    ++busy_;
    lock.unlock();
    std::exchange(task, nullptr)();
    lock.lock();
    --busy_;
  }
  ended_.splice(ended_.end(), threads_, self);
  if (finishing_) changed_.notify_all();
}

}  // namespace spillway
