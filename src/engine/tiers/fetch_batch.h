#pragma once

#include <utility>
#include <vector>

#include "engine/database_upkeep.h"

namespace spillway {

// Collects fetches while shards are locked, and starts them together after they are unlocked. Each
// fetch installs its own value when it completes.
class FetchBatch {
 public:
  explicit FetchBatch(Engine& engine) : engine_(engine) {}

  // Adds a fetch if the key lacks what is needed, and returns whether it does. `waiter` is held
  // until the fetch ends. Requests for the same value share one fetch.
  bool AddIfMissing(DatabaseUpkeep& database, Key key, Need need,
                    const WaiterRef& waiter = nullptr);
  // Like AddIfMissing, for a pipelined request that is not running yet. It skips large values,
  // since all that is fetched must fit in RAM together.
  bool AddAhead(DatabaseUpkeep& database, Key key, Need need, const WaiterRef& waiter);
  void Start();

 private:
  void Add(DatabaseUpkeep& database, Key key, const ColdLocation& where, const WaiterRef& waiter);

  Engine& engine_;
  std::vector<std::pair<ColdStore*, std::vector<ColdStore::Request>>> by_store_;
};

}  // namespace spillway
