#pragma once

#include <utility>
#include <vector>

#include "engine/database.h"

namespace spillway {

// Reads that are noted while shards are locked, and started together once they are not. Each puts
// its value in place by itself.
class FetchBatch {
 public:
  explicit FetchBatch(Engine& engine) : engine_(engine) {}

  // Returns whether there is something to read. `waiter` is then held until the read is over; those
  // who want the same value share one read.
  bool AddIfMissing(Database& database, Key key, Need need, const WaiterRef& waiter = nullptr);
  // The same for a request whose turn has not come. It leaves large values alone, since all that
  // is fetched has to be in RAM together.
  bool AddAhead(Database& database, Key key, Need need, const WaiterRef& waiter);
  void Start();

 private:
  void Add(Database& database, Key key, const Whereabouts& where, const WaiterRef& waiter);

  Engine& engine_;
  std::vector<std::pair<ColdStore*, std::vector<ColdStore::Request>>> by_store_;
};

}  // namespace spillway
