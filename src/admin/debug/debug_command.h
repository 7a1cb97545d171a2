#pragma once

#include "command/command_table.h"
#include "config/option_values.h"

namespace spillway {

// DEBUG, with the subcommands that tools and test suites use.
void AddDebugCommand(CommandTable& table, DebugAccess access);

}  // namespace spillway
