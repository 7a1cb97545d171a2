#include "engine/engine.h"

#include <algorithm>
#include <bit>

#include "base/status.h"

namespace spillway {

size_t EngineLayout::ShardsFor(size_t threads, size_t maxmemory) {
  constexpr size_t kShardsPerThread = 8;
  constexpr size_t kMemoryPerShard = size_t{4} << 20;
  const size_t wanted = std::min(std::bit_ceil(threads * kShardsPerThread), ShardSet::kMaxShards);
  if (maxmemory == 0) return wanted;
  return std::min(wanted, std::max(std::bit_floor(maxmemory / kMemoryPerShard), kShardsPerThread));
}

Engine::Engine(EngineLayout layout, const Clock& clock)
    : clock_(clock),
      databases_(layout.databases),
      shard_mask_(layout.shards - 1),
      warm_up_(layout.shards, layout.databases),
      shards_(layout.shards) {
  SPILLWAY_CHECK(std::has_single_bit(layout.shards) && layout.shards <= ShardSet::kMaxShards);
  for (Shard& each : shards_) each.partitions.resize(databases_);
}

void Engine::Discard(std::unique_ptr<Value> value) {
  constexpr size_t kLargeCollection = size_t{64} << 10;
  constexpr size_t kLargeString = size_t{8} << 20;
  if (value == nullptr) return;
  if (value->bytes() >= (value->type() == Type::kString ? kLargeString : kLargeCollection)) {
    reclaimer_.Discard(std::move(value));
  }
}

}  // namespace spillway
