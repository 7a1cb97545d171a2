#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/functional/function_ref.h>

#include "base/sync/relaxed.h"
#include "engine/memory/use_mark.h"
#include "engine/partition.h"
#include "engine/tiers/cold_store.h"

namespace spillway {

class Engine;
class Transaction;

// A key as it was when a snapshot began.
struct SavedKey {
  int db;
  std::string_view name;
  std::optional<Millis> expiry_time;
  HotValue value;
  UseMark mark = {};
};

// Where a snapshot's keys go, in any order. Thread-safe.
class SnapshotSink {
 public:
  virtual ~SnapshotSink() = default;

  // Copies the key to a buffer, and waits for nothing.
  virtual void Add(const SavedKey& key) = 0;
  // Whether that buffer is as large as it should get.
  virtual bool congested() const = 0;
  // Empties it.
  virtual absl::Status Drain() = 0;
  // Writes the key out with no copy of the whole, and calls `relieved` whenever it has emptied the
  // buffer on the way.
  virtual absl::Status Stream(const SavedKey& key, absl::FunctionRef<void()> relieved) = 0;
};

// Every key as it was at one moment, while writes go on and with no fork.
//
// Begin flips each partition's epoch, so that all its entries are *owed*. A SnapshotWalk hands them
// to the sink one by one, and a writer that gets to one first hands it over itself. Only one
// snapshot runs at a time.
class Snapshot {
 public:
  // For any thread. It changes only while every shard is locked.
  bool running() const { return running_; }

  // How many damaged keys the running snapshot, or else the last, has left out.
  uint64_t keys_left_out() const { return keys_left_out_; }

  // Needs every shard, and warm-up to be over. A SnapshotWalk must follow.
  void Begin(Transaction& transaction, SnapshotSink& sink);

  // The rest needs the entry's shard.

  // Ahead of a change to the entry, or its end. It waits for the disk only where HoldsUp or
  // Database::Missing would have told a writer to wait.
  void HandOver(Engine& engine, const Partition& partition, Entry& entry);
  // Whether a writer should rather wait than hand the entry over.
  bool HoldsUp(const Partition& partition, const EntryRef& entry);
  // The same for background expiry, which fetches nothing: the walk is asked for a cold value.
  bool HoldsUpExpiry(const Partition& partition, const EntryRef& entry);
  // Holds `waiter` until what held it up may have passed.
  void Await(const WaiterRef& waiter);

 private:
  friend class SnapshotWalk;

  // An owed key, by its database at the beginning.
  struct Name {
    bool operator==(const Name&) const = default;

    int db;
    std::string key;
  };

  // Copying such a value under its lock would hold up other keys' clients.
  static bool IsLarge(const Value* object) {
    return object != nullptr && object->bytes() > size_t{256} << 10;
  }
  static SavedKey Saved(const Partition& partition, const Entry& entry);

  // Has the walk save the entry out of turn.
  void Want(const Partition& partition, const Entry& entry);
  // After a failure, entries are still marked but no longer handed over.
  void Note(const absl::Status& outcome);
  void ReleaseWaiters();

  Relaxed<bool> running_;
  SnapshotSink* sink_ = nullptr;
  std::atomic<bool> failed_ = false;
  std::atomic<uint64_t> keys_left_out_ = 0;
  std::atomic<const Value*> lent_ = nullptr;  // the walk is reading it without a lock

  std::mutex mutex_;
  absl::Status failure_;
  std::vector<Name> wanted_;  // values that writers or expiry wait for
  std::vector<WaiterRef> waiters_;
};

}  // namespace spillway
