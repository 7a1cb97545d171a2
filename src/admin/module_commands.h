#pragma once

#include "command/command_table.h"

namespace spillway {

// MODULE, for the clients and tools that ask which modules there are. There are never any.
void AddModuleCommands(CommandTable& table);

}  // namespace spillway
