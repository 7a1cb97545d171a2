#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace spillway {

// Calls a function again and again on a thread of its own: at once if it returned true or the
// thread was nudged, and otherwise after a pause.
class PeriodicThread {
 public:
  PeriodicThread() = default;
  PeriodicThread(const PeriodicThread&) = delete;
  PeriodicThread& operator=(const PeriodicThread&) = delete;
  ~PeriodicThread() { Stop(); }

  void Start(const char* name, std::chrono::milliseconds pause, std::function<bool()> step);
  // Makes the next step run without a pause. Any thread may call it.
  void Nudge();
  // Ends the thread, after waiting for the step that is running.
  void Stop();

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  bool nudged_ = false;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace spillway
