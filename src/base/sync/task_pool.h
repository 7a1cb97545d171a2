#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <list>
#include <mutex>
#include <thread>

namespace spillway {

// Runs tasks that may wait for a disk. It starts another thread when all are busy, up to a limit,
// so that one slow task holds up no other; a thread that stays idle ends. Thread-safe.
class TaskPool {
 public:
  explicit TaskPool(size_t max_threads) : max_threads_(max_threads) {}
  TaskPool(const TaskPool&) = delete;
  TaskPool& operator=(const TaskPool&) = delete;
  ~TaskPool() { Finish(); }

  void Submit(std::function<void()> task);
  // Runs the queued tasks and ends the threads. Nothing may be submitted afterwards.
  void Finish();

 private:
  using Threads = std::list<std::jthread>;

  void AddThread();
  void Run(Threads::iterator self);

  size_t max_threads_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> tasks_;
  Threads threads_;
  Threads ended_;  // not joined yet
  size_t busy_ = 0;
  bool finishing_ = false;
};

}  // namespace spillway
