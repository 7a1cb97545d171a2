#include "harness/project.h"

namespace spillway::compat {

std::string ToolProgram() { return BUILT_TOOL; }

std::string ProjectPath(std::string_view path) { return PROJECT_ROOT "/" + std::string(path); }

}  // namespace spillway::compat
