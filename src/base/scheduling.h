#pragma once

#include <sched.h>

namespace spillway {

// From now on, waking the calling thread does not interrupt another on a busy core, so its work
// gathers into batches. A policy that the operator chose is left alone, and a refusal is harmless.
inline void StopPreemptingOnWakeup() {
  const sched_param no_priority{};
  if (sched_getscheduler(0) == SCHED_OTHER) sched_setscheduler(0, SCHED_BATCH, &no_priority);
}

}  // namespace spillway
