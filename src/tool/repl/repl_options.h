#pragma once

#include <span>
#include <string_view>

#include "base/status.h"
#include "spillway/options.h"

namespace spillway {

// The command line of `spillway-tool repl`.
struct ReplOptions {
  // `arguments` are those after "repl".
  static absl::StatusOr<ReplOptions> Parse(std::span<const std::string_view> arguments);

  embed::Options store;
  bool raw = false;
};

}  // namespace spillway
