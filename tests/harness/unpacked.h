#pragma once

#include <optional>
#include <string>

namespace spillway::compat {

// The path of a file from a Debian package that `./dev test` unpacks. Without the package there is
// none, and this prints the line for which ctest lists the test as skipped.
std::optional<std::string> UnpackedFile(const std::string& package, const std::string& path);

}  // namespace spillway::compat
