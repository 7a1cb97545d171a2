#pragma once

#include "base/status.h"
#include "spillway/options.h"
#include "tool/console.h"

namespace spillway {

// The command line of `spillway-tool repl`.
struct ReplOptions {
  embed::Options store;
  bool raw = false;
};

// Runs the commands on standard input, until it ends or says "quit". A command that fails is no
// failure of this.
absl::Status RunRepl(const ReplOptions& options, Console& console);

}  // namespace spillway
