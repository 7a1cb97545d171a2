#pragma once

#include <span>
#include <string_view>

#include "tool/console.h"

namespace spillway {

enum class ToolExit { kDone = 0, kDamaged = 1, kMisused = 2, kFailed = 3 };

// Runs spillway-tool. `arguments` are those after the program's name.
ToolExit RunTool(std::span<const std::string_view> arguments, Console& console);

}  // namespace spillway
