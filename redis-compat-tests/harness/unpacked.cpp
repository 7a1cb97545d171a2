#include "harness/unpacked.h"

#include <filesystem>

#include <fmt/core.h>

namespace spillway::compat {

std::optional<std::string> UnpackedFile(const std::string& package, const std::string& path) {
  if (std::filesystem::exists(UNPACKED_PACKAGES "/.finished/" + package)) {
    return UNPACKED_PACKAGES + path;
  }
  fmt::print("Skipped, since Debian's {} is not unpacked. ./dev test does that.\n", package);
  return std::nullopt;
}

}  // namespace spillway::compat
