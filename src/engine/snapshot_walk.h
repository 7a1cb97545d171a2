#pragma once

#include <functional>
#include <string>
#include <vector>

#include "engine/shard_set.h"
#include "engine/transaction.h"

namespace spillway {

// Carries a snapshot that has begun to its end, a slice of one shard at a time. It holds no lock
// while it fetches a cold value or writes a large one.
class SnapshotWalk {
 public:
  // `go_on` is asked between slices. Its error ends the snapshot.
  SnapshotWalk(Transaction& transaction, std::function<absl::Status()> go_on)
      : transaction_(transaction),
        engine_(transaction.engine()),
        snapshot_(engine_.snapshot()),
        go_on_(std::move(go_on)) {}

  // The transaction holds nothing. Afterwards the sink has every key, some perhaps not drained.
  absl::Status Run();

 private:
  using Name = Snapshot::Name;

  struct ColdKey {
    Name name;
    ColdStore* store;
    ColdHandle handle;
    Fetched fetched = std::nullopt;
  };

  // Returns whether the shard may owe more.
  bool Step(size_t shard);
  void ScanSlice(Partition& partition);
  void SaveColdKeys();
  // Fetches a cold value, and lends a large one to the sink.
  void SaveAlone(const Name& name);
  void SaveFetched(ColdKey& cold);
  void Stream(const SavedKey& key);
  void AttendToWriters();

  // Null unless the key is still owed. Needs its shard.
  EntryRef FindUnsaved(const Name& name, Partition*& partition);
  ShardSet ShardOf(const Name& name) const;

  Transaction& transaction_;
  Engine& engine_;
  Snapshot& snapshot_;
  std::function<absl::Status()> go_on_;
  // What the last slice could not hand over under the lock.
  std::vector<ColdKey> cold_;
  std::vector<Name> large_;
};

}  // namespace spillway
