#include "commands/command_timer.h"

#include <algorithm>
#include <utility>

namespace spillway {

void CommandTimer::Restart() {
  micros_ = clock_.NowMicros();
  if (!row_.empty()) CloseRow();
}

int64_t CommandTimer::Stop(CallCounts& counts) {
  Lap();
  counts.micros += lap_;
  if (!row_.empty()) CloseRow();
  return lap_;
}

int64_t CommandTimer::StopRow(CallCounts& counts) {
  if (row_.empty()) return Stop(counts);
  Lap();
  // Equal shares would round to nothing. Charging one member by chance is right on average.
  const int64_t members = std::ssize(row_) + 1;
  const int64_t chosen = micros_ % members;
  (chosen == 0 ? counts : *row_[chosen - 1]).micros += lap_;
  row_average_ = lap_ / members;
  CloseRow();
  return row_average_;
}

void CommandTimer::Lap() {
  const int64_t started = std::exchange(micros_, clock_.NowMicros());
  lap_ = std::max<int64_t>(micros_ - started, 0);
}

// A row that was cut short has no time of its own, and is taken to be like the one before it.
void CommandTimer::CloseRow() {
  if (stats_.latency_tracking) {
    const size_t bucket = LatencyCounts::BucketOf(row_average_);
    for (CallCounts* member : row_) stats_.Track(*member, bucket);
  }
  row_.clear();
}

}  // namespace spillway
