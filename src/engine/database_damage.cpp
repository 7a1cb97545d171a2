// The methods of Database for keys whose value is damaged.

#include <string>

#include "engine/database.h"
#include "engine/tiers/damaged_key.h"

namespace spillway {

void Database::WarmDamaged(Key key, const DamagedKey& damaged) {
  UnloadedKeys* const unloaded = UnloadedKeysWith(key, FindQuietly(key));
  if (unloaded == nullptr) return;
  unloaded->keys.fetch_sub(1, std::memory_order_relaxed);
  EntryRef entry = StoreString(key, {}, "", Expiry::At(damaged.expiry_time));
  Partition& partition = PartitionOf(key.hash);
  partition.MakeCold(entry, kDamagedHandle);
  entry->shape.type = damaged.type;
  MarkDamaged(entry, transaction_.engine().warm_up().store());
  DropWhatHasExpired(partition, entry);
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
      visit(name, {entry->shape.type, partition->ExpiryTime(*entry, TimerKind::kKey), entry->mark});
    }
  }
}

}  // namespace spillway
