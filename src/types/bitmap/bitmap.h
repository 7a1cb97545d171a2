#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

// A string seen as bits. Bit 0 is the highest bit of the first byte.

namespace spillway {

// The bits from `first` to `last`, both included. It is not empty, and lies within its string.
struct BitRange {
  uint64_t first;
  uint64_t last;
};

// Which bits a combination of several strings has.
enum class BitOperator : uint8_t {
  kAnd,
  kOr,
  kXor,
  kOne,             // those of exactly one source
  kOnlyFirst,       // those of the first source that no other has
  kOnlyOthers,      // those of any other source that the first lacks
  kFirstAndOthers,  // those of the first source that some other has too
};

uint64_t CountBits(std::string_view bytes, BitRange range);
std::optional<uint64_t> FindBit(std::string_view bytes, BitRange range, bool bit);

// Combines one or more strings, as BITOP does. The shorter ones count as padded with zeros.
std::string CombineBits(BitOperator op, std::span<const std::string_view> sources);
std::string InvertBits(std::string_view bytes);

}  // namespace spillway
