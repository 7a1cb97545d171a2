#include "harness/unpacked.h"

#include <filesystem>

#include <fmt/core.h>

#include "harness/project.h"

namespace spillway::compat {

std::optional<std::string> UnpackedFile(const std::string& package, const std::string& path) {
  const std::string root = ProjectPath("build/unpacked");
  if (std::filesystem::exists(root + "/.finished/" + package)) return root + path;
  fmt::print("Skipped, since Debian's {} is not unpacked. ./dev test does that.\n", package);
  return std::nullopt;
}

}  // namespace spillway::compat
