#pragma once

#include <string_view>

namespace spillway {

// Whether Redis 7.2 has a command or subcommand of this name that the command table may lack. Rules
// may name these, so that users written for Redis load unchanged.
bool IsLackingCommand(std::string_view name);

}  // namespace spillway
