#pragma once

#include "base/status.h"
#include "command/command.h"

// Tells apart the errors that a replica may go on after. Any error that is not known here counts as
// a command that this server does not understand.

namespace spillway {

// Whether the command is sound, and failed for what is stored. On a writable replica, its own
// clients may have stored that.
bool DependsOnData(const Command& command, const absl::Status& error);

// For a script, which a primary before Redis 7.0 sends as it is, even if it wrote and then failed.
bool MayHaveFailedOnPrimary(const absl::Status& error);

}  // namespace spillway
