#pragma once

#include <string>
#include <string_view>

namespace spillway::compat {

// The built spillway-tool, or the program that $SPILLWAY_TOOL names.
std::string ToolProgram();
// The absolute form of a path from the root of the source tree.
std::string ProjectPath(std::string_view path);
// The same for a path from the root of the build tree.
std::string BuildPath(std::string_view path);

}  // namespace spillway::compat
