#pragma once

#include <cstdint>
#include <string_view>

namespace spillway {

// CRC-64 with the Jones polynomial, as in RDB files. `crc` is that of the bytes before these.
uint64_t JonesCrc(std::string_view bytes, uint64_t crc = 0);

}  // namespace spillway
