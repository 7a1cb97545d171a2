#pragma once

#include "base/latency.h"
#include "engine/transaction.h"

namespace spillway {

// Whether a value of this size may grow no further. A value is in RAM whole while it is in use, so
// spilling cannot make room for more of it.
bool IsTooLargeToGrow(const MemoryBudget& memory, size_t bytes);

inline constexpr LatencyEvent kEvictionEvent = {
    "eviction-cycle", "Writers had to make room. Raise maxmemory, or write smaller values."};

// Brings memory under the budget's ceiling: first by packing pools and spilling values, then by
// evicting keys as `maxmemory-policy` says. Returns false if none of these is enough. `transaction`
// must hold no shard. One shard is locked at a time, so several threads may do this at once.
bool MakeRoom(Transaction& transaction);

// Spills a bounded number of values before any writer has to. Returns whether there is more to
// spill.
bool SpillAhead(Transaction& transaction);

}  // namespace spillway
