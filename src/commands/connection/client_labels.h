#pragma once

#include <algorithm>
#include <string_view>

#include <absl/strings/ascii.h>

#include "base/status.h"

namespace spillway {

// CLIENT LIST separates its fields with spaces and its clients with line ends.
inline absl::Status CheckClientLabel(std::string_view what, std::string_view label) {
  // The slow log and the ACL log keep a copy in each entry, outside maxmemory.
  constexpr size_t kLongestLabel = size_t{64} << 10;
  if (label.size() > kLongestLabel)
    return Error("ERR {} cannot be longer than {} bytes.", what, kLongestLabel);
  if (std::ranges::all_of(label, absl::ascii_isgraph)) return absl::OkStatus();
  return Error("ERR {} cannot contain spaces, newlines or special characters.", what);
}

}  // namespace spillway
