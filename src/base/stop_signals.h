#pragma once

#include <string_view>

#include "base/file_descriptor.h"
#include "base/status.h"

namespace spillway {

// A descriptor that SIGTERM or SIGINT makes readable. Threads started afterwards inherit the mask,
// so the signals arrive only there.
absl::StatusOr<FileDescriptor> CatchStopSignals();
// Takes a signal from that descriptor.
std::string_view NameOfCaughtSignal(int signals);

}  // namespace spillway
