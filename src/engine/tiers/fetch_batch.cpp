#include "engine/tiers/fetch_batch.h"

#include <algorithm>
#include <string>

namespace spillway {
namespace {

void CompleteFetch(Engine& engine, int db, const std::pair<ColdHandle, std::string>& what,
                   Fetched fetched) {
  const Key key(what.second);
  const size_t shard = engine.ShardOf(key.hash);
  Transaction transaction(engine);
  std::vector<WaiterRef> waiters;
  absl::Status installed;
  {
    const TransactionScope scope(transaction, ShardSet::Of(shard));
    installed = DatabaseUpkeep(transaction, db).Install(key, what.first, std::move(fetched));
    waiters = std::move(transaction.shard(shard).fetches.extract(what).mapped());
  }
  if (installed.ok()) return;
  for (const WaiterRef& waiter : waiters) waiter->Fail(installed);
}

}  // namespace

bool FetchBatch::AddIfMissing(DatabaseUpkeep& database, Key key, Need need,
                              const WaiterRef& waiter) {
  const std::optional<ColdLocation> missing = database.Missing(key, need);
  if (!missing || missing->damaged()) return false;
  Add(database, key, *missing, waiter);
  return true;
}

bool FetchBatch::AddAhead(DatabaseUpkeep& database, Key key, Need need, const WaiterRef& waiter) {
  const std::optional<ColdLocation> missing = database.Missing(key, need);
  if (!missing || missing->large || missing->damaged()) return false;
  Add(database, key, *missing, waiter);
  return true;
}

void FetchBatch::Add(DatabaseUpkeep& database, Key key, const ColdLocation& where,
                     const WaiterRef& waiter) {
  Shard& shard = database.transaction().shard(engine_.ShardOf(key.hash));
  const auto [fetch, is_new] = shard.fetches.try_emplace({where.handle, std::string(key.name)});
  if (waiter != nullptr) fetch->second.push_back(waiter);
  if (!is_new) return;

  auto list =
      std::ranges::find(by_store_, where.store, [](const auto& each) { return each.first; });
  if (list == by_store_.end()) list = by_store_.insert(list, {where.store, {}});
  list->second.push_back(
      {fetch->first.second, where.handle,
       [&engine = engine_, db = database.index(), what = fetch->first](Fetched fetched) {
         CompleteFetch(engine, db, what, std::move(fetched));
       }});
}

void FetchBatch::Start() {
  for (auto& [store, requests] : by_store_) store->StartFetches(std::move(requests));
  by_store_.clear();
}

}  // namespace spillway
