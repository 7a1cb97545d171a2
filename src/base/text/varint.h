#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "base/memory/bytes.h"

namespace spillway {

// Unsigned LEB128: seven bits a byte, least significant first.
inline constexpr size_t kMaxVarintSize = 10;

constexpr size_t VarintSize(uint64_t value) { return (std::bit_width(value | 1) + 6) / 7; }

// Writes a varint, and returns the end of what it wrote.
inline char* PutVarint(char* out, uint64_t value) {
  for (; value >= 0x80; value >>= 7) *out++ = static_cast<char>(value | 0x80);
  *out++ = static_cast<char>(value);
  return out;
}

// Reads a varint without bounds checks, and advances `in`. This process must have written it.
inline uint64_t GetVarint(const char*& in) {
  uint64_t value = 0;
  for (int shift = 0;; shift += 7) {
    const auto byte = static_cast<uint8_t>(*in++);
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return value;
  }
}

// Reads a varint from input that may be truncated or corrupt, and advances `in`.
inline std::optional<uint64_t> TakeVarint(std::string_view& in) {
  if (!in.empty() && static_cast<uint8_t>(in[0]) < 0x80) [[likely]] {
    const auto only_byte = static_cast<uint8_t>(in[0]);
    in.remove_prefix(1);
    return only_byte;
  }
  uint64_t value = 0;
  for (size_t i = 0; i < in.size() && i < kMaxVarintSize; ++i) {
    const auto byte = static_cast<uint8_t>(in[i]);
    if (i == kMaxVarintSize - 1 && byte > 1) break;  // more than 64 bits
    value |= uint64_t{byte & 0x7fU} << (7 * i);
    if (byte < 0x80) {
      in.remove_prefix(i + 1);
      return value;
    }
  }
  return std::nullopt;
}

// Fills `numbers` with varints from `in`, and returns false if one cannot be read.
inline bool TakeVarints(std::string_view& in, std::span<uint64_t> numbers) {
  for (uint64_t& number : numbers) {
    const std::optional<uint64_t> taken = TakeVarint(in);
    if (!taken) return false;
    number = *taken;
  }
  return true;
}

// Maps small numbers of either sign to small unsigned ones.
constexpr uint64_t ZigZag(int64_t value) {
  return (static_cast<uint64_t>(value) << 1) ^ static_cast<uint64_t>(value >> 63);
}
constexpr int64_t UnZigZag(uint64_t value) {
  return static_cast<int64_t>((value >> 1) ^ (0 - (value & 1)));
}

// Reads, without bounds checks, a varint whose bytes were written in reverse so that it can be read
// from its `end`. Moves `end` to the varint's start.
inline uint64_t GetReversedVarint(const char*& end) {
  uint64_t value = 0;
  for (int shift = 0;; shift += 7) {
    const auto byte = static_cast<uint8_t>(*--end);
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return value;
  }
}

// A sized string is its length as a varint, and then its bytes.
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
