#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string_view>

#include "backends/file/format/catalog.h"
#include "base/sync/mutex.h"
#include "base/text/hash.h"
#include "engine/change.h"

namespace spillway {

// Converts a change to one key into its record.
Record RecordOf(const Change& change, const KeyspaceMap& map);

// The records of some whole commits.
struct CommitBatch {
  ByteBuffer bytes;
  int64_t records = 0;
};

// Orders commits, and encodes them as records that are ready to be written. Thread-safe.
class CommitQueue {
 public:
  // Sets up the queue before the first commit to a file. The caller holds every shard.
  void Start(uint64_t seed, KeyspaceMap map);

  // The map changes only while every shard is locked, so holding one is enough to read it.
  const KeyspaceMap& map() const { return map_; }

  void Append(const Commit& commit);
  // The total size of all records appended so far.
  uint64_t position() const { return position_.load(std::memory_order_acquire); }
  // The position after the last commit whose loss a client could notice. Deletes by expiry do not
  // count, since those keys would expire again after a restart.
  uint64_t noticeable_position() const { return noticeable_.load(std::memory_order_acquire); }
  // Moves what is waiting to the end of `batch`, and returns the position after it.
  uint64_t TakeInto(CommitBatch& batch);
  // Whether a FLUSHDB or FLUSHALL has been appended since the last call.
  bool TakeFlushDb() { return flushdb_seen() && flushdb_seen_.exchange(false); }
  bool flushdb_seen() const { return flushdb_seen_; }

  // While commits cannot be written, the keys that they touch are in doubt: those of the waiting
  // records, and of every new commit. Returns whether any commit past the position `kept` is
  // noticeable. If none is, only new commits put keys in doubt.
  bool StartDoubting(uint64_t kept);
  void Doubt(const Record& record);
  void DoubtRecords(std::string_view bytes);
  void StopDoubting();
  // Whether a key of this name is in doubt in any database. A null `key` asks about all keys.
  bool InDoubt(const std::string_view* key);

 private:
  struct Doubts {
    void Add(const Record& record);
    void AddAll(std::string_view bytes);

    bool all_keys = false;
    StringSet keys;
  };

  // Returns whether the map has changed.
  bool Remap(const Change& change);
  void Add(const Record& record, bool changes_answers);

  SpinningMutex mutex_;
  CommitBatch waiting_;
  std::atomic<uint64_t> position_ = 0;
  std::atomic<uint64_t> noticeable_ = 0;
  uint64_t seed_ = 0;
  KeyspaceMap map_;
  std::atomic<bool> flushdb_seen_ = false;
  std::optional<Doubts> doubts_;
};

}  // namespace spillway
