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

// The record of a change to one key.
Record RecordOf(const Change& change, const KeyspaceMap& map);

// The records of some whole commits.
struct CommitBatch {
  ByteBuffer bytes;
  int64_t records = 0;
};

// Puts commits in their one order, as records that are ready to be written. Thread-safe.
class CommitQueue {
 public:
  // For the first commit to a file. Every shard is locked.
  void Start(uint64_t seed, KeyspaceMap map);

  // The map changes only while every shard is locked, so holding one is enough to read it.
  const KeyspaceMap& map() const { return map_; }

  void Append(const Commit& commit);
  // Counts the bytes of all records so far.
  uint64_t position() const { return position_.load(std::memory_order_acquire); }
  // The position after the last commit whose loss a client could notice. The deletes that expiry
  // makes are not among those: their keys are past their expiry times anyway.
  uint64_t noticeable_position() const { return noticeable_.load(std::memory_order_acquire); }
  // Moves what is waiting to the end of `batch`, and returns the position after it.
  uint64_t TakeInto(CommitBatch& batch);
  // Whether a database has been flushed since the last call.
  bool TakeFlush() { return flushed() && flushed_.exchange(false); }
  bool flushed() const { return flushed_; }

  // While commits cannot be kept, the keys that they touch are in doubt: first those of the records
  // that are waiting, then those of every new commit. Returns whether any commit past the position
  // `kept` is noticeable; if none is, only new ones are doubted.
  bool StartDoubting(uint64_t kept);
  void Doubt(const Record& record);
  void DoubtRecords(std::string_view bytes);
  void StopDoubting();
  // In any database. Null asks about any key.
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
  std::atomic<bool> flushed_ = false;
  std::optional<Doubts> doubts_;
};

}  // namespace spillway
