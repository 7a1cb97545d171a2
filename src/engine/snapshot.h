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

// Receives a snapshot's keys, in any order. Thread-safe.
class SnapshotSink {
 public:
  virtual ~SnapshotSink() = default;

  // Copies the key to a buffer, without blocking.
  virtual void Add(const SavedKey& key) = 0;
  // Whether the buffer is full enough that writers should wait.
  virtual bool congested() const = 0;
  // Writes the buffer out.
  virtual absl::Status Drain() = 0;
  // Writes a key out without copying all of it, and calls `relieved` each time it has emptied the
  // buffer on the way.
  virtual absl::Status Stream(const SavedKey& key, absl::FunctionRef<void()> relieved) = 0;
};

// A point-in-time view of every key, taken without a fork while writes continue.
//
// Begin flips each partition's epoch, which marks all its entries as unsaved. A SnapshotWalk hands
// them to the sink one by one, and a writer that reaches an unsaved entry first hands it over
// itself. Only one snapshot runs at a time.
class Snapshot {
 public:
  // Any thread may ask. The answer changes only while every shard is locked.
  bool running() const { return running_; }

  // How many damaged keys the running snapshot, or else the last, has left out.
  uint64_t keys_left_out() const { return keys_left_out_; }

  // Starts a snapshot, which a SnapshotWalk must then finish. Needs every shard, and warm-up to be
  // over.
  void Begin(Transaction& transaction, SnapshotSink& sink);

  // The remaining methods need the entry's shard.

  // Saves the entry, if it is unsaved, before it is changed or deleted. It waits for the disk only
  // where HoldsUp or DatabaseUpkeep::Missing would have told a writer to wait.
  void HandOver(Engine& engine, const Partition& partition, Entry& entry);
  // Whether a writer should wait for the walk instead of handing the entry over itself.
  bool HoldsUp(const Partition& partition, const EntryRef& entry);
  // Like HoldsUp, for background expiry. That fetches nothing, so the walk is asked to save a cold
  // value.
  bool HoldsUpExpiry(const Partition& partition, const EntryRef& entry);
  // Holds `waiter` until the snapshot has made enough progress for it to try again.
  void Await(const WaiterRef& waiter);

 private:
  friend class SnapshotWalk;

  // Names an unsaved key, by the database that it was in when the snapshot began.
  struct Name {
    bool operator==(const Name&) const = default;

    int db;
    std::string key;
  };

  // Whether copying the value under its shard's lock would delay other keys' clients.
  static bool IsLarge(const Value* object) {
    return object != nullptr && object->bytes() > size_t{256} << 10;
  }
  static SavedKey Saved(const Partition& partition, const Entry& entry);

  // Asks the walk to save the entry out of turn.
  void Want(const Partition& partition, const Entry& entry);
  // Records a failure. After one, entries are still marked as saved but no longer handed over.
  void Note(const absl::Status& outcome);
  void ReleaseWaiters();

  Relaxed<bool> running_;
  SnapshotSink* sink_ = nullptr;
  std::atomic<bool> failed_ = false;
  std::atomic<uint64_t> keys_left_out_ = 0;
  std::atomic<const Value*> lent_ = nullptr;  // the value that the walk is reading without a lock

  std::mutex mutex_;
  absl::Status failure_;
  std::vector<Name> wanted_;  // values that writers or expiry wait for
  std::vector<WaiterRef> waiters_;
};

}  // namespace spillway
