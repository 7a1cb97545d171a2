#include "engine/tiers/renamed_values.h"

#include "engine/tiers/cold_copies.h"
#include "engine/transaction.h"

namespace spillway {
namespace {

// Searches every database, since the transaction may have swapped or flushed some after the rename.
void TellStoreOfRename(Engine& engine, Shard& shard, const Key& key, ColdHandle handle) {
  for (int db = 0; db < shard.databases_used; ++db) {
    const EntryRef entry =
        shard.partitions[db] == nullptr ? EntryRef{} : shard.partitions[db]->Find(key);
    if (!entry || entry->shape.lost) continue;
    if (entry->shape.cold && entry->handle() == handle)
      return entry->set_handle(ColdStoreOf(engine, *entry)->Rename(handle, db, key.name));
    if (entry->copy() == handle)
      return entry->set_copy(engine.spill_store()->Rename(handle, db, key.name));
  }
}

}  // namespace

void RenamedValues::Add(std::string_view key, ColdHandle handle, StoredName stored) {
  names_.insert_or_assign({std::string(key), handle}, std::move(stored));
}

std::optional<RenamedValues::StoredName> RenamedValues::Take(std::string_view key,
                                                             ColdHandle handle) {
  if (names_.empty()) return std::nullopt;
  auto node = names_.extract({std::string(key), handle});
  return node.empty() ? std::nullopt : std::optional(std::move(node.mapped()));
}

std::string_view RenamedValues::NameInStore(std::string_view key, ColdHandle handle) const {
  if (names_.empty()) return key;
  const auto found = names_.find({std::string(key), handle});
  return found == names_.end() ? key : std::string_view(found->second.key);
}

bool RenamedValues::Contains(std::string_view key) const {
  if (names_.empty()) return false;
  const auto found = names_.lower_bound({std::string(key), ColdHandle{0}});
  return found != names_.end() && found->first.first == key;
}

void RenamedValues::TellStores(Transaction& transaction) {
  transaction.held().ForEach([&](size_t index) {
    Shard& shard = transaction.shard(index);
    for (const auto& [name, stored] : std::exchange(shard.renamed.names_, {}))
      TellStoreOfRename(transaction.engine(), shard, Key(name.first), name.second);
  });
}

}  // namespace spillway
