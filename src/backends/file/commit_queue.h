#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "backends/file/format/catalog.h"
#include "base/memory/cache_line.h"
#include "base/memory/rope.h"
#include "base/sync/mutex.h"
#include "base/text/hash.h"
#include "engine/change.h"
#include "engine/log/log_batch.h"

namespace spillway {

// Converts a change to one key into its record.
Record RecordOf(const Change& change, const KeyspaceMap& map);
// The reverse of RecordOf. Returns nullopt unless the record is of a change to a live keyspace.
std::optional<Change> ChangeOf(const Record& record, const KeyspaceMap& map);

// The records of some whole commits.
struct CommitBatch {
  Rope bytes;
  int64_t records = 0;
};

// Encodes commits as records, and holds them in the order of the log until they are written.
// Thread-safe.
class CommitQueue {
 public:
  // Sets up the queue before the first commit to a file. The caller holds every shard.
  void Start(uint64_t seed, const Catalog& catalog);

  // The map changes only while every shard is locked, so holding one is enough to read it.
  const KeyspaceMap& map() const { return map_; }

  // Encode and Append are those of a ChangeSink.
  void Encode(const Commit& commit, Rope& out, EncodedCommit& encoded);
  void Append(const LogBatch& batch);
  // Moves what is waiting to the end of `batch`. If there is any and `clock` is given, a time
  // record goes first. Returns the size of that record, or zero.
  size_t TakeInto(CommitBatch& batch, const Clock* clock = nullptr);
  // Whether a FLUSHDB or FLUSHALL has been appended since the last call.
  bool TakeFlushDb() { return flushdb_seen() && flushdb_seen_.exchange(false); }
  bool flushdb_seen() const { return flushdb_seen_; }

  // While commits cannot be written, the keys that they touch are in doubt: those of the waiting
  // records, and of every new commit. Returns whether any commit past the position `kept` is
  // noticeable. If none is, only new commits put keys in doubt.
  bool StartDoubting(LogPosition kept);
  void Doubt(const Record& record);
  void DoubtRecords(const Rope& records);
  void StopDoubting();
  // Whether a key of this name is in doubt in any database. A null `key` asks about all keys. The
  // answer covers the commits that the log has collected.
  bool InDoubt(const std::string_view* key);

 private:
  struct Doubts {
    void Add(const Record& record);
    void AddAll(const Rope& records);
    // Returns how much of the last record lies past the end of `bytes`.
    size_t AddAll(std::string_view bytes);

    bool all_keys = false;
    StringSet keys;
  };

  void AppendBookmark(const LogBatch& batch);

  // Encode reads these on every thread.
  uint64_t seed_ = 0;
  KeyspaceMap map_;
  std::atomic<bool> flushdb_seen_ = false;

  alignas(kCacheLineSize) SpinningMutex mutex_;
  CommitBatch waiting_;
  LogPosition noticeable_ = 0;     // the last commit whose loss a client could notice
  bool has_bookmark_ = false;      // the last one in the file is not empty
  bool batch_unfinished_ = false;  // the file has been cut within that bookmark's batch
  std::string stored_history_;
  ByteBuffer bookmark_payload_;
  std::optional<Doubts> doubts_;
};

}  // namespace spillway
