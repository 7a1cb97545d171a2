#pragma once

#include <cstdint>
#include <optional>

#include "engine/partition.h"
#include "engine/transaction.h"

namespace spillway {

// A key that is a candidate for eviction or spilling.
struct Victim {
  uint64_t score;  // higher goes sooner; comparable across partitions
  Slot slot;
};

// Returns the partition's best key to evict under `policy`, in a bounded number of steps.
// `last_score` is the score of the previous victim, if there was one.
std::optional<Victim> ChooseVictim(Partition& partition, EvictionPolicy policy,
                                   Transaction& transaction, std::optional<uint64_t> last_score);

// Returns the partition's best value to spill. Spilling always goes by LRU.
std::optional<Victim> ChooseSpillVictim(const Shard& shard, Partition& partition, Millis now);
// Returns the best value to spill among those that the store already has. The search is bounded,
// and the next call continues it.
std::optional<Victim> ChooseCleanVictim(const Shard& shard, Partition& partition, Millis now);
bool MaySpill(const Shard& shard, const Partition& partition, const Entry& entry, Millis now);

}  // namespace spillway
