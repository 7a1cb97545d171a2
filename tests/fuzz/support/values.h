#pragma once

#include <optional>
#include <string>

#include "engine/transaction.h"
#include "types/packing_limits.h"

namespace spillway::fuzz {

// Limits that a small input can pass, so that it reaches every form of a collection.
PackingLimits TightLimits();

// Checks the invariants of the value's type, and returns a text that stands for what it holds,
// whatever its form. The times of consumers are left out: no replica or older RDB file keeps them.
std::string CheckedSummary(HotValue value, std::optional<Millis> expiry_time = std::nullopt);

// The same must come back from a copy, and from the operations that the data file would keep.
void CheckCopies(HotValue value);
// And from DUMP and RESTORE.
void CheckRdb(HotValue value);

// A line for each key in the engine, even an expired one. It takes every shard.
std::string CheckedContents(Transaction& transaction, void (*check)(HotValue) = nullptr);

}  // namespace spillway::fuzz
