#pragma once

#include <string_view>

namespace spillway {

// Whether Redis 8.8 or Valkey 9.1 has a command, subcommand or @category of this name that the
// command table may lack. Rules may name these, so that users written for them load unchanged.
bool IsLackingCommand(std::string_view name);

}  // namespace spillway
