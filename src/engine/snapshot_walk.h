#pragma once

#include <functional>
#include <string>
#include <vector>

#include "engine/shard_set.h"
#include "engine/transaction.h"

namespace spillway {

// Saves all the keys of a snapshot that has begun, a slice of one shard at a time. It holds no lock
// while it fetches a cold value or writes a large one.
class SnapshotWalk {
 public:
  // `go_on` is called between slices, and an error from it ends the snapshot.
  SnapshotWalk(Transaction& transaction, std::function<absl::Status()> go_on)
      : transaction_(transaction),
        engine_(transaction.engine()),
        snapshot_(engine_.snapshot()),
        go_on_(std::move(go_on)) {}

  // The transaction must hold no shard. Afterwards the sink has every key, but may need a last
  // Drain.
  absl::Status Run();

 private:
  using Name = Snapshot::Name;

  struct ColdKey {
    Name name;
    ColdStore* store;
    ColdHandle handle;
    Fetched fetched = std::nullopt;
  };

  // Saves one slice. Returns whether the shard may have more unsaved keys.
  bool Step(size_t shard);
  void ScanSlice(Partition& partition);
  void SaveColdKeys();
  // Saves one key outside its shard's lock: fetches a cold value, or streams a large one to the
  // sink.
  void SaveAlone(const Name& name);
  void SaveFetched(ColdKey& cold);
  void Stream(const SavedKey& key);
  void AttendToWriters();

  // Returns the key's entry, or a null reference if it is saved already. Needs the key's shard.
  EntryRef FindUnsaved(const Name& name, Partition*& partition);
  ShardSet ShardOf(const Name& name) const;

  Transaction& transaction_;
  Engine& engine_;
  Snapshot& snapshot_;
  std::function<absl::Status()> go_on_;
  // The keys that the last slice could not hand over under the lock.
  std::vector<ColdKey> cold_;
  std::vector<Name> large_;
};

}  // namespace spillway
