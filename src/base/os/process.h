#pragma once

#include <sched.h>

#include <string_view>

#include "base/os/file_descriptor.h"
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

}  // namespace spillway
