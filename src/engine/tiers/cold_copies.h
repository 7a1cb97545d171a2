// Keeps entries in step with a spill store that makes copies.

#pragma once

#include <memory>

#include "engine/engine.h"
#include "engine/entry.h"
#include "engine/tiers/cold_store.h"
#include "engine/transaction.h"

namespace spillway {

ColdStore* ColdStoreOf(const Engine& engine, const Entry& cold_entry);
// Reads a cold value on this thread, and leaves it cold.
absl::StatusOr<LoadedValue> PeekCold(const Engine& engine, const Entry& entry);

// For a store that has made another copy of a value: gives `key`, in whichever database, the handle
// `to` in place of `from`. Returns false if the key has changed or is being fetched. The store then
// releases the copy that is not in use. The caller holds no shard.
bool ReplaceHandle(Transaction& transaction, Key key, ColdHandle from, ColdHandle to);

// Frees the keys of a flushed partition, and releases their copies.
void DiscardFlushed(Engine& engine, Shard& shard, std::unique_ptr<Partition> partition,
                    bool in_background);

// A slice of the work that flushes and losses leave in a shard, which is held. Returns whether
// there is more.
bool TendCopies(Transaction& transaction, size_t shard_index);

// As Database::GiveUpCopy, in whichever database has the partition now.
void GiveUpCopy(Transaction& transaction, const Partition& partition, const EntryRef& entry);

}  // namespace spillway
