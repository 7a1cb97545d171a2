#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

// The payload of FUNCTION DUMP: each library's code as in an RDB file, then that format's version
// and a checksum.

namespace spillway {

std::string EncodeLibraries(std::span<const std::string_view> codes);
// `most_bytes` bounds what compressed code may expand to.
absl::StatusOr<std::vector<std::string>> DecodeLibraries(std::string_view payload,
                                                         size_t most_bytes);

}  // namespace spillway
