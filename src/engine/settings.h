#pragma once

#include <cstdint>

#include "base/sync/relaxed.h"
#include "types/packing_limits.h"

namespace spillway {

enum class EvictionPolicy : uint8_t {
  kNoEviction,
  kAllKeysLru,
  kAllKeysRandom,
  kVolatileLru,
  kVolatileRandom,
  kVolatileTtl,
  // These come last, so that a lookup tells them from the others with one comparison.
  kAllKeysLfu,
  kVolatileLfu,
  kAllKeysLrm,  // least recently modified
  kVolatileLrm,
};

// Whether all that a use of a key does is to reset its idle time.
constexpr bool MarksUsesPlainly(EvictionPolicy policy) {
  return policy < EvictionPolicy::kAllKeysLfu;
}

constexpr bool IsLru(EvictionPolicy policy) {
  return policy == EvictionPolicy::kAllKeysLru || policy == EvictionPolicy::kVolatileLru;
}

constexpr bool IsLrm(EvictionPolicy policy) {
  return policy == EvictionPolicy::kAllKeysLrm || policy == EvictionPolicy::kVolatileLrm;
}

constexpr bool IsLfu(EvictionPolicy policy) {
  return policy == EvictionPolicy::kAllKeysLfu || policy == EvictionPolicy::kVolatileLfu;
}

constexpr bool EvictsAnyKey(EvictionPolicy policy) {
  return policy == EvictionPolicy::kAllKeysLru || policy == EvictionPolicy::kAllKeysLfu ||
         policy == EvictionPolicy::kAllKeysLrm || policy == EvictionPolicy::kAllKeysRandom;
}

// The options that may change while the engine runs. Each field is the Redis option of that name.
// `maxmemory` itself is in MemoryBudget.
struct EngineSettings {
  Relaxed<EvictionPolicy> maxmemory_policy = EvictionPolicy::kNoEviction;
  Relaxed<int64_t> maxmemory_samples = 5;
  Relaxed<int64_t> lfu_log_factor = 10;
  Relaxed<int64_t> lfu_decay_time = 1;
  Relaxed<bool> replica_ignore_maxmemory = true;
  Relaxed<bool> import_mode;  // no key is evicted, and none expires in the background
  PackingLimits packing;
};

}  // namespace spillway
