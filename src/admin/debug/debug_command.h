#pragma once

#include "command/command_table.h"
#include "config/option_values.h"
#include "persistence/persistence.h"

namespace spillway {

// DEBUG, with the subcommands that tools and test suites use.
void AddDebugCommand(CommandTable& table, Persistence& persistence, DebugAccess access);

}  // namespace spillway
