#include "harness/project.h"

#include "harness/system.h"

namespace spillway::compat {

std::string ToolProgram() { return EnvironmentOr("SPILLWAY_TOOL", BuildPath("spillway-tool")); }

std::string ProjectPath(std::string_view path) { return SOURCE_ROOT "/" + std::string(path); }

std::string BuildPath(std::string_view path) { return BUILD_ROOT "/" + std::string(path); }

}  // namespace spillway::compat
