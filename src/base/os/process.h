#pragma once

#include <sched.h>

#include <cstdint>
#include <mutex>
#include <optional>
#include <string_view>

#include "base/os/file_descriptor.h"
#include "base/os/logger.h"
#include "base/status.h"

namespace spillway {

// Call this at the start of main. A program may be started with a standard stream closed, and the
// next file or socket would take its number and receive the output. This keeps the number taken, by
// a descriptor that fails as a closed one does.
void ReserveStandardStreams();

// Returns a descriptor that SIGTERM or SIGINT makes readable. Threads started afterwards inherit
// the mask, so the signals arrive only there.
absl::StatusOr<FileDescriptor> CatchStopSignals();
// Reads one signal from the descriptor that CatchStopSignals returned, and returns its name.
std::string_view NameOfCaughtSignal(int signals);

// From now on, waking the calling thread does not interrupt another on a busy core, so its work
// gathers into batches. A policy that the operator chose is left alone, and a refusal is harmless.
inline void StopPreemptingOnWakeup() {
  const sched_param no_priority{};
  if (sched_getscheduler(0) == SCHED_OTHER) sched_setscheduler(0, SCHED_BATCH, &no_priority);
}

// The options oom-score-adj and oom-score-adj-values: how readily the kernel kills this process
// when the machine runs out of memory. Thread-safe.
class OomScore {
 public:
  enum class Mode : uint8_t { kOff, kRelative, kAbsolute };

  explicit OomScore(Logger& logger) : logger_(logger) {}

  // Until the first SetRole, SetMode and SetScores only store their values. Afterwards they apply
  // them, and fail if the kernel refuses.
  absl::Status SetMode(Mode mode);
  absl::Status SetScores(int of_primary, int of_replica);
  // Applies the score for the role. A refusal by the kernel is only logged, since the server must
  // go on.
  void SetRole(bool replica);

 private:
  absl::Status Apply();

  Logger& logger_;
  std::mutex mutex_;
  Mode mode_ = Mode::kOff;
  int of_primary_ = 0;
  int of_replica_ = 0;
  std::optional<bool> replica_;
  std::optional<int> inherited_;  // read before the first change
};

}  // namespace spillway
