#pragma once

#include <cstdint>

#include "command/command_table.h"

namespace spillway {

// The option enable-debug-command.
enum class DebugAccess : uint8_t { kNobody, kEverybody, kLocal };

// DEBUG, with the subcommands that tools and test suites use.
void AddDebugCommand(CommandTable& table, DebugAccess access);

}  // namespace spillway
