#pragma once

#include <array>
#include <cstdint>

#include "base/memory/bytes.h"
#include "base/status.h"

namespace spillway {

// A pointer in six unaligned bytes. Linux gives out no address above 48 bits unless it is asked to.
template <typename T>
class CompactPointer {
 public:
  CompactPointer() = default;
  explicit CompactPointer(T* pointer) {
    const auto address = reinterpret_cast<uintptr_t>(pointer);
    SPILLWAY_CHECK(address >> 48 == 0);
    StoreLittleEndian(bytes_.data(), static_cast<uint32_t>(address));
    StoreLittleEndian(bytes_.data() + sizeof(uint32_t), static_cast<uint16_t>(address >> 32));
  }

  // The address is read in two loads, since one six-byte copy would go through the stack and stall.
  T* get() const {
    const uintptr_t low = LoadLittleEndian<uint32_t>(bytes_.data());
    const uintptr_t high = LoadLittleEndian<uint16_t>(bytes_.data() + sizeof(uint32_t));
    return reinterpret_cast<T*>(high << 32 | low);
  }
  T* operator->() const { return get(); }

  bool operator==(const CompactPointer& other) const { return get() == other.get(); }

 private:
  std::array<char, 6> bytes_;
};

}  // namespace spillway
