#include "engine/snapshot_walk.h"

#include <algorithm>
#include <latch>
#include <memory>
#include <span>
#include <utility>

#include <absl/container/inlined_vector.h>

#include "base/memory/cache_line.h"
#include "engine/tiers/cold_copies.h"
#include "engine/tiers/pins.h"

namespace spillway {
namespace {

// Searches the shard's partitions, and those that FLUSHDB removed before they were saved.
template <typename Predicate>
Partition* FindUnsavedPartition(const Shard& shard, Predicate matches) {
  for (const auto partitions : {std::span(shard.flushed_unsaved),
                                std::span(shard.partitions).first(shard.databases_used)}) {
    for (const std::unique_ptr<Partition>& partition : partitions) {
      if (partition != nullptr && partition->unsaved() && matches(*partition->unsaved()))
        return partition.get();
    }
  }
  return nullptr;
}

}  // namespace

absl::Status SnapshotWalk::Run() {
  // Taking the shards in turn lets a client that waits for one have it.
  for (bool more = true; std::exchange(more, false);) {
    for (size_t shard = 0; shard < engine_.shard_count(); ++shard) more |= Step(shard);
  }
  const TransactionScope scope(transaction_, engine_.all_shards());
  snapshot_.running_ = false;
  snapshot_.wanted_.clear();
  snapshot_.ReleaseWaiters();
  return snapshot_.failure_;
}

bool SnapshotWalk::Step(size_t shard_index) {
  {
    const TransactionScope scope(transaction_, ShardSet::Of(shard_index));
    Shard& shard = transaction_.shard(shard_index);
    Partition* const partition =
        FindUnsavedPartition(shard, [](const Partition::UnsavedKeys&) { return true; });
    if (partition == nullptr) {
      for (std::unique_ptr<Partition>& flushed : std::exchange(shard.flushed_unsaved, {}))
        DiscardFlushed(engine_, shard, std::move(flushed), /*in_background=*/true);
      return false;
    }
    ScanSlice(*partition);
  }
  SaveColdKeys();
  for (const Name& name : std::exchange(large_, {})) SaveAlone(name);
  AttendToWriters();
  return true;
}

void SnapshotWalk::ScanSlice(Partition& partition) {
  constexpr size_t kKeysPerSlice = 96;
  std::optional<Partition::UnsavedKeys>& unsaved = partition.unsaved();
  // The progress is cleared one step after the scan ends, since the keys that its last slice put
  // off still need it.
  if (unsaved->scanned) return unsaved.reset();

  absl::InlinedVector<Slot, 2 * kKeysPerSlice> slots;
  for (size_t buckets = 0;
       !unsaved->scanned && slots.size() < kKeysPerSlice && buckets < kKeysPerSlice; ++buckets) {
    unsaved->cursor = partition.table().Scan(unsaved->cursor, [&](Slot slot) {
      PrefetchLine(partition.At(slot).At(0));
      PrefetchLine(partition.At(slot).At(kCacheLineSize));
      slots.push_back(slot);
    });
    unsaved->scanned = unsaved->cursor == 0;
  }
  for (const Slot slot : slots) {
    Entry& entry = partition.At(slot);
    if (!partition.IsUnsaved(entry)) continue;
    const auto name = [&] { return Name{unsaved->db, std::string(entry.key())}; };
    if (snapshot_.failed_ || entry.shape.lost) {
      partition.MarkSaved(entry);
    } else if (entry.shape.cold && !entry.shape.large) {
      cold_.push_back({name(), ColdStoreOf(engine_, entry), entry.handle()});
    } else if (entry.shape.cold || Snapshot::IsLarge(entry.object()) ||
               snapshot_.sink_->congested()) {
      large_.push_back(name());
    } else {
      partition.MarkSaved(entry);
      snapshot_.sink_->Add(Snapshot::Saved(partition, entry));
    }
  }
}

void SnapshotWalk::SaveColdKeys() {
  if (cold_.empty()) return;
  const auto pending = std::make_shared<std::latch>(std::ssize(cold_));
  std::vector<ColdStore::Request> requests;
  std::ranges::sort(cold_, {}, &ColdKey::store);
  for (ColdKey& cold : cold_) {
    requests.push_back({cold.name.key, cold.handle, [&cold, pending](Fetched fetched) {
                          cold.fetched = std::move(fetched);
                          pending->count_down();
                        }});
    if (&cold == &cold_.back() || (&cold + 1)->store != cold.store)
      cold.store->StartFetches(std::exchange(requests, {}));
  }
  pending->wait();
  for (ColdKey& cold : std::exchange(cold_, {})) SaveFetched(cold);
}

// An unsaved key has not changed since the snapshot began, so its fetched value is the right one.
void SnapshotWalk::SaveFetched(ColdKey& cold) {
  const bool has_value = cold.fetched.ok() && cold.fetched->has_value();
  Partition* partition = nullptr;
  transaction_.Begin(ShardOf(cold.name), engine_.clock().Now());
  const EntryRef entry = FindUnsaved(cold.name, partition);
  if (entry && has_value) {
    SavedKey key = Snapshot::Saved(*partition, *entry);
    partition->MarkSaved(*entry);
    transaction_.End();
    key.name = cold.name.key;
    key.value = (*cold.fetched)->view();
    if (Snapshot::IsLarge(key.value.object)) return Stream(key);
    snapshot_.sink_->Add(key);
    return;
  }
  // The copy has moved or is lost. That is rare enough to be handled under the lock.
  if (entry) {
    if (entry->shape.cold && entry->copy() && !engine_.spill_store()->Holds(*entry->copy()))
      GiveUpCopy(transaction_, *partition, entry);
    snapshot_.HandOver(engine_, *partition, *entry);
  }
  transaction_.End();
}

void SnapshotWalk::SaveAlone(const Name& name) {
  Partition* partition = nullptr;
  transaction_.Begin(ShardOf(name), engine_.clock().Now());
  const EntryRef entry = FindUnsaved(name, partition);
  if (!entry || entry->shape.lost || snapshot_.failed_) {
    if (entry) partition->MarkSaved(*entry);
    transaction_.End();
    return;
  }
  if (entry->shape.cold) {
    ColdKey cold{name, ColdStoreOf(engine_, *entry), entry->handle()};
    transaction_.End();
    cold.fetched = cold.store->FetchNow(name.key, cold.handle);
    SaveFetched(cold);
    return;
  }
  SavedKey key = Snapshot::Saved(*partition, *entry);
  const std::string text(key.value.text);  // entries may move once the shard is unlocked
  key.name = name.key;
  key.value.text = text;
  partition->MarkSaved(*entry);
  std::optional<Pin> keeps_in_ram(std::in_place, transaction_, Key(name.key));
  snapshot_.lent_ = key.value.object;
  transaction_.End();

  Stream(key);
  snapshot_.lent_ = nullptr;
  snapshot_.lent_.notify_all();
  const TransactionScope scope(transaction_, ShardOf(name));
  keeps_in_ram.reset();
}

void SnapshotWalk::Stream(const SavedKey& key) {
  snapshot_.Note(snapshot_.sink_->Stream(key, [this] { snapshot_.ReleaseWaiters(); }));
}

void SnapshotWalk::AttendToWriters() {
  std::vector<Name> wanted;
  {
    const std::lock_guard lock(snapshot_.mutex_);
    wanted.swap(snapshot_.wanted_);
  }
  for (const Name& name : wanted) {
    SaveAlone(name);
    snapshot_.ReleaseWaiters();
  }
  if (!snapshot_.failed_) {
    snapshot_.Note(snapshot_.sink_->Drain());
    snapshot_.Note(go_on_());
  }
  snapshot_.ReleaseWaiters();
}

EntryRef SnapshotWalk::FindUnsaved(const Name& name, Partition*& partition) {
  const Key key(name.key);
  partition = FindUnsavedPartition(
      transaction_.shard(engine_.ShardOf(key.hash)),
      [&](const Partition::UnsavedKeys& unsaved) { return unsaved.db == name.db; });
  const EntryRef entry = partition == nullptr ? EntryRef{} : partition->Find(key);
  return entry && partition->IsUnsaved(*entry) ? entry : EntryRef{};
}

ShardSet SnapshotWalk::ShardOf(const Name& name) const {
  return ShardSet::Of(engine_.ShardOf(Key(name.key).hash));
}

}  // namespace spillway
