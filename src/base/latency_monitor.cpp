#include "base/latency_monitor.h"

#include <algorithm>
#include <utility>

namespace spillway {

void LatencyMonitor::Note(const LatencyEvent& event, int64_t micros) {
  constexpr size_t kSpikesKept = 160;
  if (!IsSpike(micros)) return;
  const std::lock_guard lock(mutex_);
  const int64_t second = clock_.Now() / 1000;
  History& history = histories_[event.name];
  history.advice = event.advice;
  std::deque<Spike>& spikes = history.spikes;
  if (spikes.empty() || spikes.back().unix_seconds != second) spikes.push_back({second, 0});
  if (spikes.size() > kSpikesKept) spikes.pop_front();
  spikes.back().millis = std::max(spikes.back().millis, micros / 1000);
  history.longest_millis = std::max(history.longest_millis, micros / 1000);
}

LatencyMonitor::Histories LatencyMonitor::Read() const {
  const std::lock_guard lock(mutex_);
  return histories_;
}

size_t LatencyMonitor::Forget(std::string_view name) {
  const std::lock_guard lock(mutex_);
  return histories_.erase(name);
}

size_t LatencyMonitor::ForgetAll() {
  const std::lock_guard lock(mutex_);
  return std::exchange(histories_, {}).size();
}

}  // namespace spillway
