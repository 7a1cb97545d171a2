#pragma once

#include "base/status.h"
#include "tool/console.h"
#include "tool/repl/repl_options.h"

namespace spillway {

// Runs the commands on standard input, until it ends or says "quit". A command that fails is no
// failure of this.
absl::Status RunRepl(const ReplOptions& options, Console& console);

}  // namespace spillway
