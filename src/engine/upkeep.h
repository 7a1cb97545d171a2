#pragma once

#include <functional>

#include "engine/transaction.h"

namespace spillway {

class LatencyMonitor;

// Does one bounded slice of the engine's background work: deletes what is due, packs sparse pools,
// evicts down to a lowered limit, and returns free memory to the system. Returns whether more is
// waiting. `transaction` must hold nothing.
// `paused` holds expiry back. It is asked under each shard's lock, since a pause may begin during
// the wait for one.
bool RunUpkeep(Transaction& transaction, const std::function<bool()>& paused = {},
               LatencyMonitor* latency = nullptr);

// The part of that which deletes what is due.
bool ExpireSome(Transaction& transaction);

}  // namespace spillway
