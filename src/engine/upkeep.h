#pragma once

#include <functional>

#include "engine/transaction.h"

namespace spillway {

class LatencyMonitor;

// Does one bounded slice of the engine's background work: deletes expired keys, packs sparse pools,
// evicts down to a lowered limit, and returns free memory to the system. Returns whether there is
// more to do. `transaction` must hold no shard. Expiry is skipped while `paused` returns true. It
// is called under each shard's lock, since a pause may begin during the wait for one.
bool RunUpkeep(Transaction& transaction, const std::function<bool()>& paused = {},
               LatencyMonitor* latency = nullptr);

// Does only the per-shard part of RunUpkeep, which deletes expired keys.
bool ExpireSome(Transaction& transaction);

}  // namespace spillway
