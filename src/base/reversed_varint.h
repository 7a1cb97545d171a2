#pragma once

#include <cstdint>

namespace spillway {

// As GetVarint, for one that is written in reverse so that it can be read from its `end`. Moves
// `end` to its start.
inline uint64_t GetReversedVarint(const char*& end) {
  uint64_t value = 0;
  for (int shift = 0;; shift += 7) {
    const auto byte = static_cast<uint8_t>(*--end);
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return value;
  }
}

}  // namespace spillway
