#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace spillway {

struct LineCompletion {
  std::string addition;              // what every choice goes on with
  std::vector<std::string> choices;  // to show, if there is nothing to add
};

// Completes the name of a command or subcommand, in the case that was typed. `names` are in lower
// case, with subcommands as in "client|list".
LineCompletion CompleteCommand(std::span<const std::string> names, std::string_view typed);

}  // namespace spillway
