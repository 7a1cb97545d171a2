#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/memory/cache_line.h"

namespace spillway {

// One cache line of a ChainedTable: items, a byte of each one's hash, and the overflow chain.
template <typename Item>
struct alignas(kCacheLineSize) TagBucket {
  // NOLINTNEXTLINE(bugprone-sizeof-expression): an item may be a pointer.
  static constexpr size_t kCapacity = (kCacheLineSize - sizeof(void*)) / (sizeof(Item) + 1);
  static constexpr uint32_t kAllPlaces = (1U << kCapacity) - 1;
  static constexpr uint8_t kVacant = 0;
  static_assert(kCapacity <= 16);

  static uint8_t TagOf(uint64_t hash) {
    const auto tag = static_cast<uint8_t>(hash >> 40);
    return tag == kVacant ? 1 : tag;
  }

  // Bit i is set where place i has this tag.
  uint32_t Matching(uint8_t tag) const {
#ifdef __SSE2__
    const __m128i line = _mm_load_si128(reinterpret_cast<const __m128i*>(this));
    const __m128i equal = _mm_cmpeq_epi8(line, _mm_set1_epi8(static_cast<char>(tag)));
    return static_cast<uint32_t>(_mm_movemask_epi8(equal)) & kAllPlaces;
#else
    uint32_t places = 0;
    for (size_t i = 0; i < kCapacity; ++i) places |= uint32_t{tags[i] == tag} << i;
    return places;
#endif
  }
  uint32_t Vacant() const { return Matching(kVacant); }
  uint32_t Occupied() const { return Vacant() ^ kAllPlaces; }

  std::array<uint8_t, kCapacity> tags{};
  std::array<Item, kCapacity> items{};
  TagBucket* overflow = nullptr;
};

}  // namespace spillway
