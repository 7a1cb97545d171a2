#pragma once

#include <cstdint>

#include "engine/tiers/cold_store.h"

// The file finds a value by its keyspace and key, so that compaction moves no handle. The upper
// half of a handle is the keyspace.

namespace spillway {

// Returns the handle that fetches any key of the keyspace that warm-up has not loaded yet.
inline ColdHandle UnloadedHandle(uint32_t keyspace) { return ColdHandle{uint64_t{keyspace} << 32}; }

// `serial` only tells one spill of a key from the next.
inline ColdHandle SpillHandle(uint32_t keyspace, uint32_t serial) {
  constexpr uint32_t kNotUnloaded = uint32_t{1} << 31;
  return ColdHandle{uint64_t{keyspace} << 32 | kNotUnloaded | serial};
}

inline uint32_t KeyspaceOf(ColdHandle handle) {
  return static_cast<uint32_t>(static_cast<uint64_t>(handle) >> 32);
}

}  // namespace spillway
