#pragma once

#include <cstddef>
#include <string_view>

namespace spillway {

// Up to this size, memcpy uses vector instructions and no `rep movsb`.
inline constexpr size_t kLongestShortCopy = 2048;

char* CopyLongBytes(std::string_view bytes, char* out);

// Returns the end of the copy, which must not overlap `bytes`. GCC 12 makes std::ranges::copy of
// constant bytes a loop over each.
inline char* CopyBytes(std::string_view bytes, char* out) {
  if (bytes.size() > kLongestShortCopy) [[unlikely]]
    return CopyLongBytes(bytes, out);
  return out + bytes.copy(out, bytes.size());
}

}  // namespace spillway
