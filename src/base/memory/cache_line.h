#pragma once

#include <cstddef>
#include <cstdint>

namespace spillway {

// Data that different threads write is aligned to this size, to avoid false sharing.
inline constexpr size_t kCacheLineSize = 64;

// A lookup in a large table misses the cache twice. A caller with many to make can overlap the
// misses by taking each step for all of them before the next.
enum class PrefetchStep : uint8_t { kBucket, kItem };

// Starts to load a cache line. GCC takes a function that only prefetches for one that does nothing,
// and drops calls to it; the empty assembly prevents that.
inline void PrefetchLine(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");
}

}  // namespace spillway
