#pragma once

#include "base/status.h"
#include "command/command.h"

// Tells apart the errors that a replica may go on after. Any error that is not known here counts as
// a command that this server does not understand.

namespace spillway {

// Whether a valid command failed because of the stored data, which on a writable replica its own
// clients may have written.
bool DependsOnData(const Command& command, const absl::Status& error);

// Whether a script's error may have happened on the primary too. Before Redis 7.0 a primary
// replicates the script itself, even one that wrote and then failed.
bool MayHaveFailedOnPrimary(const absl::Status& error);

}  // namespace spillway
