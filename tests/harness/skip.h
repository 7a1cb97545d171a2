#pragma once

#include <optional>
#include <string>
#include <string_view>

// For the few tests that need what a machine may lack. Each has a tag that
// integration/CMakeLists.txt lists, so that CTest shows it as skipped. Any other test that skips
// fails its folder.

namespace spillway::compat {

// The test should return after this. The program then ends with status 77, unless a test fails.
void Skip(std::string_view reason);
bool HasSkipped();

// The path of a file from a Debian package that `./dev test` unpacks. Without the package there is
// none, and this calls Skip.
std::optional<std::string> UnpackedFile(const std::string& package, const std::string& path);

}  // namespace spillway::compat
