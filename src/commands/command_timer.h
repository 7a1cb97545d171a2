#pragma once

#include <cstdint>
#include <vector>

#include "base/clock.h"
#include "commands/command_stats.h"

namespace spillway {

// Times the commands of one thread. One reading of the clock ends a command and starts the next.
// Even that is much beside a pipelined GET, so brief commands in a row share a single reading.
class CommandTimer {
 public:
  CommandTimer(const Clock& clock, CommandStats& stats) : clock_(clock), stats_(stats) {}

  // The latest reading.
  int64_t micros() const { return micros_; }
  Millis now() const { return micros_ / 1000; }
  // What the command that was stopped last took, or its whole row.
  int64_t lap() const { return lap_; }

  // The time since the latest reading belongs to no command.
  void Restart();
  // Goes back to an earlier reading, for a command inside which others have run.
  void Resume(int64_t micros) { micros_ = micros; }
  // Ends a brief command without reading the clock.
  void Pass(CallCounts& counts) { row_.push_back(&counts); }
  // These two end a command, add its time to `counts`, and return that time. The last of a row of
  // brief ones is taken to have needed their average.
  int64_t Stop(CallCounts& counts);
  int64_t StopRow(CallCounts& counts);
  // Puts a command that was stopped into its histogram. Those that passed get there by themselves.
  void Track(CallCounts& counts, int64_t micros) {
    if (stats_.latency_tracking) stats_.Track(counts, LatencyCounts::BucketOf(micros));
  }

 private:
  void Lap();
  void CloseRow();

  const Clock& clock_;
  CommandStats& stats_;
  int64_t micros_ = 0;
  int64_t lap_ = 0;
  int64_t row_average_ = 0;  // of the latest row that was timed
  std::vector<CallCounts*> row_;
};

}  // namespace spillway
