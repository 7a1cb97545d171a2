#pragma once

#include <cstdint>
#include <optional>

#include "engine/partition.h"
#include "engine/transaction.h"

namespace spillway {

// A key that an eviction policy would give up.
struct Victim {
  uint64_t merit;  // the higher, the sooner it should go; comparable across partitions
  Slot slot;
};

// The partition's best victim under `policy`, found in a bounded number of steps. `last_merit` is
// that of the victim chosen just before, if there was one.
std::optional<Victim> ChooseVictim(Partition& partition, EvictionPolicy policy,
                                   Transaction& transaction, std::optional<uint64_t> last_merit);

// The same for spilling, which always goes by recency.
std::optional<Victim> ChooseSpillVictim(const Shard& shard, Partition& partition, Millis now);
// The same among clean values. It looks only so far, and goes on from there next time.
std::optional<Victim> ChooseCleanVictim(const Shard& shard, Partition& partition, Millis now);
bool MaySpill(const Shard& shard, const Partition& partition, const Entry& entry, Millis now);

}  // namespace spillway
