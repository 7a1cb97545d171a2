#pragma once

#include <string_view>

namespace spillway {

// Returns the end of the copy. GCC 12 makes std::ranges::copy of constant bytes a loop over each.
inline char* CopyBytes(std::string_view bytes, char* out) {
  return out + bytes.copy(out, bytes.size());
}

}  // namespace spillway
