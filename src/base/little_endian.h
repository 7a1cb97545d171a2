#pragma once

#include <bit>
#include <concepts>
#include <cstring>

namespace spillway {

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
