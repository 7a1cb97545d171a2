#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "base/sync/relaxed.h"
#include "base/text/hash.h"
#include "engine/tiers/cold_store.h"
#include "engine/tiers/waiter.h"

namespace spillway {

// The keys that one database had before a restart, and that are not in RAM yet.
struct UnloadedKeys {
  ColdHandle source;  // fetches any of them
  std::atomic<size_t> keys;
  Millis earliest_expiry_time;  // or earlier
  // By shard and under its lock: keys that have been deleted, or looked for in vain.
  std::vector<StringSet> absent;
};

// The time after a restart in which a key that RAM lacks may still exist. Backlogs come, go and
// move only while every shard is locked, so holding one is enough to use them.
class WarmUp {
 public:
  WarmUp(size_t shards, int databases) : shards_(shards), databases_(databases) {}

  // These two only while no other thread uses the engine.
  void ReadFrom(ColdStore& store) { store_ = &store; }
  void Expect(int db, ColdHandle source, size_t keys, Millis earliest_expiry_time);

  // For any thread.
  bool running() const { return running_; }
  // Whether it runs, or a key has been found damaged: either may keep a command from its value.
  bool incomplete() const { return incomplete_; }
  ColdStore& store() const { return *store_; }

  // Null once all of the database's keys are in RAM.
  UnloadedKeys* unloaded(int db) const { return running_ ? unloaded_[db].get() : nullptr; }
  std::optional<int> DatabaseOf(ColdHandle source) const;

  // Needs the key's shard.
  void NoteDamagedKey();

  // The rest needs every shard.
  void Drop(int db);
  void Swap(int db, int other_db);
  // Every key whose name could be read is in RAM. After a failure, backlogs that still count keys
  // stay, so that those keys give errors and do not seem absent.
  void Finish(const absl::Status& outcome);
  const absl::Status& failure() const { return failure_; }
  // Holds `waiter` until a backlog goes or moves.
  void Await(WaiterRef waiter) { waiters_.push_back(std::move(waiter)); }

 private:
  void Changed();

  size_t shards_;
  int databases_;
  ColdStore* store_ = nullptr;
  Relaxed<bool> running_;
  Relaxed<bool> incomplete_;
  Relaxed<bool> met_damage_;
  std::vector<std::unique_ptr<UnloadedKeys>> unloaded_;  // by database
  absl::Status failure_;
  std::vector<WaiterRef> waiters_;
};

}  // namespace spillway
