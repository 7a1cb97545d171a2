#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "base/memory/bytes.h"
#include "base/text/varint.h"

// A sized string is its length as a varint, and then its bytes.

namespace spillway {

constexpr size_t SizedLength(std::string_view bytes) {
  return VarintSize(bytes.size()) + bytes.size();
}

// Writes a sized string, and returns the end of what it wrote.
inline char* PutSized(char* out, std::string_view bytes) {
  return CopyBytes(bytes, PutVarint(out, bytes.size()));
}

// Reads a sized string without bounds checks, and advances `in`. This process must have written it.
inline std::string_view GetSized(const char*& in) {
  const size_t size = GetVarint(in);
  in += size;
  return {in - size, size};
}

// Reads a sized string from input that may be truncated, and advances `in`.
inline std::optional<std::string_view> TakeSized(std::string_view& in) {
  const std::optional<uint64_t> size = TakeVarint(in);
  if (!size || *size > in.size()) return std::nullopt;
  const std::string_view bytes = in.substr(0, *size);
  in.remove_prefix(*size);
  return bytes;
}

}  // namespace spillway
