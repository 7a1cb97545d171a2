#include "engine/snapshot.h"

#include <algorithm>
#include <utility>

#include "engine/tiers/cold_copies.h"
#include "engine/tiers/damaged_key.h"
#include "engine/transaction.h"

namespace spillway {

void Snapshot::Begin(Transaction& transaction, SnapshotSink& sink) {
  Engine& engine = transaction.engine();
  SPILLWAY_CHECK(!running_ && !engine.warm_up().running());
  for (size_t index = 0; index < engine.shard_count(); ++index) {
    const Shard& shard = transaction.shard(index);
    for (int db = 0; db < shard.databases_used; ++db) {
      if (shard.partitions[db] != nullptr) shard.partitions[db]->MarkAllUnsaved(db);
    }
  }
  sink_ = &sink;
  failed_ = false;
  keys_left_out_ = 0;
  failure_ = absl::OkStatus();
  running_ = true;
}

void Snapshot::HandOver(Engine& engine, const Partition& partition, Entry& entry) {
  if (const Value* const object = entry.object()) lent_.wait(object);
  if (!partition.IsUnsaved(entry)) return;
  partition.MarkSaved(entry);
  if (failed_ || entry.shape.lost) return;

  SavedKey key = Saved(partition, entry);
  absl::StatusOr<LoadedValue> cold = LoadedValue();
  if (entry.shape.cold) {
    cold = PeekCold(engine, entry);
    if (DamagedKeyIn(cold.status())) {
      ++keys_left_out_;
      return;
    }
    if (!cold.ok()) return Note(cold.status());
    key.value = cold->view();
  }
  if (IsLarge(key.value.object) || sink_->congested()) return Note(sink_->Stream(key, [] {}));
  sink_->Add(key);
}

bool Snapshot::HoldsUp(const Partition& partition, const EntryRef& entry) {
  const Value* const object = entry->object();
  if (object != nullptr && object == lent_) return true;
  if (!partition.IsUnsaved(*entry) || failed_) return false;
  if (!IsLarge(object)) return sink_->congested();
  Want(partition, *entry);
  return true;
}

bool Snapshot::HoldsUpExpiry(const Partition& partition, const EntryRef& entry) {
  if (!entry->shape.cold) return HoldsUp(partition, entry);
  if (!partition.IsUnsaved(*entry) || entry->shape.lost || failed_) return false;
  Want(partition, *entry);
  return true;
}

void Snapshot::Await(const WaiterRef& waiter) {
  const std::lock_guard lock(mutex_);
  waiters_.push_back(waiter);
}

SavedKey Snapshot::Saved(const Partition& partition, const Entry& entry) {
  return {partition.unsaved()->db,
          entry.key(),
          partition.ExpiryTime(entry, TimerKind::kKey),
          {entry.text(), entry.object()},
          entry.mark};
}

void Snapshot::Want(const Partition& partition, const Entry& entry) {
  Name name{partition.unsaved()->db, std::string(entry.key())};
  const std::lock_guard lock(mutex_);
  if (std::ranges::find(wanted_, name) == wanted_.end()) wanted_.push_back(std::move(name));
}

void Snapshot::Note(const absl::Status& outcome) {
  if (outcome.ok()) return;
  const std::lock_guard lock(mutex_);
  failure_.Update(outcome);
  failed_ = true;
}

void Snapshot::ReleaseWaiters() {
  // Declared first, so that the waiters are let go only once the mutex is unlocked.
  std::vector<WaiterRef> released;
  const std::lock_guard lock(mutex_);
  released.swap(waiters_);
}

}  // namespace spillway
