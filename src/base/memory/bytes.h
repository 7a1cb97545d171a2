#pragma once

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstring>
#include <string_view>

namespace spillway {

// Up to this size, memcpy uses vector instructions and no `rep movsb`.
inline constexpr size_t kLongestShortCopy = 2048;

char* CopyLongBytes(std::string_view bytes, char* out);

// Copies `bytes` to `out`, which must not overlap them, and returns the end of the copy.
// std::ranges::copy is avoided because GCC 12 compiles it to a byte-by-byte loop for a const
// source.
inline char* CopyBytes(std::string_view bytes, char* out) {
  if (bytes.size() > kLongestShortCopy) [[unlikely]]
    return CopyLongBytes(bytes, out);
  return out + bytes.copy(out, bytes.size());
}

static_assert(std::endian::native == std::endian::little);

template <std::unsigned_integral T>
T LoadLittleEndian(const char* from) {
  T value = 0;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <std::unsigned_integral T>
void StoreLittleEndian(char* to, T value) {
  std::memcpy(to, &value, sizeof value);
}

}  // namespace spillway
