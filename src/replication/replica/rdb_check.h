#pragma once

#include <cstdint>

#include <absl/functional/function_ref.h>

#include "base/os/file_system.h"
#include "base/os/logger.h"
#include "dispatch/services.h"

namespace spillway {

// Reads a primary's RDB file as a load would, but stores nothing: it holds one value at a time, and
// eight bytes for each key. It fails wherever the contents would fail a load. With `measure`, it
// returns the most space that they would take in a data file. `go_on` is called often, and an error
// from it ends the trial.
absl::StatusOr<uint64_t> TryLoadingRdb(File& file, Services& services, Logger& logger, bool measure,
                                       absl::FunctionRef<absl::Status()> go_on);

}  // namespace spillway
