#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string_view>

#include "base/clock.h"
#include "base/relaxed.h"

namespace spillway {

// A kind of work that clients have to wait for.
struct LatencyEvent {
  std::string_view name;
  std::string_view advice;  // for LATENCY DOCTOR
};

// Remembers when such work took long. Thread-safe.
class LatencyMonitor {
 public:
  struct Spike {
    int64_t unix_seconds;
    int64_t millis;  // the longest in that second
  };
  struct History {
    std::string_view advice;
    std::deque<Spike> spikes;    // the latest ones, oldest first; never empty
    int64_t longest_millis = 0;  // of those that are forgotten too
  };
  using Histories = std::map<std::string_view, History, std::less<>>;

  explicit LatencyMonitor(const Clock& clock) : clock_(clock) {}

  bool on() const { return threshold != 0; }
  // A threshold of zero becomes one that nothing reaches.
  bool IsSpike(uint64_t micros) const {
    return micros / 1000 > static_cast<uint64_t>(threshold) - 1;
  }
  // Does nothing unless it is a spike.
  void Note(const LatencyEvent& event, int64_t micros);

  // By the event's name.
  Histories Read() const;
  // These two return how many histories they dropped.
  size_t Forget(std::string_view name);
  size_t ForgetAll();

  // The option latency-monitor-threshold, in milliseconds.
  Relaxed<int64_t> threshold;

 private:
  const Clock& clock_;
  mutable std::mutex mutex_;
  Histories histories_;
};

// Times a scope. It reads the clock only while there is a monitor, and that is on.
class LatencyScope {
 public:
  LatencyScope(LatencyMonitor* monitor, const LatencyEvent& event)
      : monitor_(monitor != nullptr && monitor->on() ? monitor : nullptr),
        event_(event),
        started_(monitor_ == nullptr ? 0 : SteadyMicros()) {}
  LatencyScope(const LatencyScope&) = delete;
  LatencyScope& operator=(const LatencyScope&) = delete;
  ~LatencyScope() {
    if (monitor_ != nullptr) monitor_->Note(event_, SteadyMicros() - started_);
  }

 private:
  LatencyMonitor* monitor_;
  const LatencyEvent& event_;
  int64_t started_;
};

}  // namespace spillway
