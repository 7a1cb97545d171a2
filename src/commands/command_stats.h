#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "base/latency_histogram.h"
#include "base/relaxed.h"

namespace spillway {

struct CallCounts {
  Relaxed<uint64_t> calls;
  Relaxed<uint64_t> micros;
  Relaxed<uint64_t> rejected;             // refused before running
  Relaxed<uint64_t> failed;               // ran and gave an error
  LatencyHistogram* durations = nullptr;  // from the first call that is tracked
};

// Calls, their durations and errors. Each thread counts in an array of its own, so that requests
// share no cache line. Thread-safe.
class CommandStats {
 public:
  // Indexed by command id, and written only by the thread that asked for it.
  std::vector<CallCounts>& AddThread(size_t commands);
  // For the thread that `counts` belongs to. `bucket` is one of LatencyCounts.
  void Track(CallCounts& counts, size_t bucket) {
    if (counts.durations == nullptr) [[unlikely]]
      AddHistogram(counts);
    counts.durations->Tally(bucket);
  }
  void CountError(std::string_view message);

  std::vector<CallCounts> Totals() const;
  uint64_t TotalCalls() const;
  // By error code.
  std::map<std::string, uint64_t, std::less<>> Errors() const;
  // By command id, of those that have any.
  std::map<size_t, LatencyCounts> Durations() const;
  void Reset();

  // The options latency-tracking-info-percentiles and latency-tracking.
  std::vector<double> percentiles() const;
  void set_percentiles(std::vector<double> percentiles);
  Relaxed<bool> latency_tracking = true;

 private:
  void AddHistogram(CallCounts& counts);
  std::map<size_t, LatencyCounts> SumDurations() const;
  std::vector<CallCounts> SumSinceReset() const;

  mutable std::mutex mutex_;
  std::deque<std::vector<CallCounts>> threads_;
  std::vector<CallCounts> at_reset_;  // other threads' counters cannot be zeroed from here
  std::map<std::string, uint64_t, std::less<>> errors_;
  std::deque<LatencyHistogram> histograms_;
  std::map<size_t, LatencyCounts> durations_at_reset_;
  std::vector<double> percentiles_ = {50, 99, 99.9};
};

}  // namespace spillway
