#pragma once

#include <cstddef>
#include <string_view>

#include "base/copy_bytes.h"
#include "base/varint.h"

// A sized string is its length as a varint, and then its bytes.

namespace spillway {

constexpr size_t SizedLength(std::string_view bytes) {
  return VarintSize(bytes.size()) + bytes.size();
}

// Returns the end of what it wrote.
inline char* PutSized(char* out, std::string_view bytes) {
  return CopyBytes(bytes, PutVarint(out, bytes.size()));
}

// For bytes that this process wrote. Advances `in`.
inline std::string_view GetSized(const char*& in) {
  const size_t size = GetVarint(in);
  in += size;
  return {in - size, size};
}

}  // namespace spillway
