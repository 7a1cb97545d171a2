// The methods of Database for keys whose value is damaged.

#include <string>

#include "engine/damaged_key.h"
#include "engine/database.h"

namespace spillway {

void Database::WarmDamaged(Key key, const DamagedKey& damaged) {
  Backlog* const backlog = BacklogWith(key, FindQuietly(key));
  if (backlog == nullptr) return;
  backlog->keys.fetch_sub(1, std::memory_order_relaxed);
  EntryRef entry = StoreString(key, {}, "", Expiry::At(damaged.deadline));
  Partition& partition = PartitionOf(key.hash);
  partition.MakeCold(entry, kDamagedHandle);
  entry->shape.type = damaged.type;
  MarkDamaged(entry, transaction_.engine().warm_up().store());
  DropWhatIsDue(partition, entry);
}

void Database::MarkDamaged(const EntryRef& entry, ColdStore& store) {
  PartitionOf(entry.hash).MarkDamaged(*entry);
  transaction_.engine().warm_up().NoteDamagedKey();
  store.OnKeyDamaged(index_, entry->key());
}

void Database::ForEachDamagedKey(DamagedKeyVisitor visit) {
  for (size_t shard = 0; shard < transaction_.engine().shard_count(); ++shard) {
    const Partition* const partition = transaction_.shard(shard).partitions[index_].get();
    if (partition == nullptr) continue;
    for (const std::string& name : partition->damaged_keys()) {
      const EntryRef entry = partition->Find(Key(name));
      visit(name, {entry->shape.type, partition->Deadline(*entry, TimerKind::kKey), entry->mark});
    }
  }
}

}  // namespace spillway
