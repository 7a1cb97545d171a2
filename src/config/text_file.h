#pragma once

#include <string>
#include <string_view>

#include "base/status.h"

namespace spillway {

// Reads a small text file. The result has no byte-order mark and ends its lines with LF. A file
// whose mark says UTF-16 becomes UTF-8; any other keeps its bytes, as in Redis.
absl::StatusOr<std::string> ReadTextFile(const std::string& path);

// Replaces a file atomically, even across a power cut. The file keeps its permissions, its owner if
// that is allowed, and the symbolic links to it.
absl::Status ReplaceTextFile(const std::string& path, std::string_view text);

}  // namespace spillway
