#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>

#include "backends/file/format/checkpoint.h"
#include "backends/file/format/damage_tracker.h"
#include "backends/file/format/log_file.h"
#include "backends/file/index/chain.h"
#include "backends/file/index/index_writer.h"
#include "backends/file/index/offset_queue.h"
#include "backends/file/index/tail.h"

namespace spillway {

// An amount of commit records.
struct TailSize {
  static constexpr TailSize Unbounded() { return {INT64_MAX, INT64_MAX}; }

  bool Reaches(TailSize bound) const { return records >= bound.records || bytes >= bound.bytes; }

  int64_t records = 0;
  int64_t bytes = 0;
};

// The chains that were live at a checkpoint.
struct LiveChains {
  Checkpoint at;
  OffsetQueue heads;
};

// Leads to the value of every key that has not changed since the listing began.
struct KeyListing {
  KeyspaceMap map;
  Tail tail;
  OffsetQueue heads;  // out of date for the keys in the tail
};

// One open data file: a log of commits, the index that trails it, and the tail between them.
// Whatever meets damage to the index rebuilds it from the log, and goes on. Thread-safe.
class DataFile {
 public:
  // Checkpoints take in at most about this many records each.
  static constexpr uint64_t kLongestTail = uint64_t{2} << 20;

  // The log holds only whole commits after `checkpoint`.
  DataFile(std::unique_ptr<LogFile> log, Checkpoint checkpoint, const PackingLimits& limits,
           std::unique_ptr<DamageTracker> damage = std::make_unique<DamageTracker>(),
           bool writable = true);

  LogFile& log() { return *log_; }
  const PackingLimits& limits() const { return limits_; }
  DamageTracker& damage() { return *damage_; }
  // All that has been appended so far.
  FileView view();

  // For opening: reads the commits that follow, up to about kLongestTail records, and sets `offset`
  // to where they end.
  absl::Status Replay(uint64_t& offset);

  absl::Status AppendCommits(std::string_view bytes, int64_t records);
  TailSize tail_size() const { return {tail_records_, tail_bytes_}; }

  // The key's value after every commit appended so far. It fails as LoadChain does.
  absl::StatusOr<std::optional<StoredKey>> Find(uint32_t keyspace, std::string_view key);
  absl::StatusOr<KeyListing> ListKeys();
  // For a record that the index has led to, and that cannot be read. Fails unless it is certain
  // enough whose it is.
  absl::StatusOr<StoredRecord> IdentifyHead(RecordReader& reader, uint64_t offset);

  // Calls `attempt` again if it fails for damage to the index, once that has been rebuilt.
  absl::Status WithSoundIndex(absl::FunctionRef<absl::Status()> attempt);

  // After every commit appended so far, except for the live bytes.
  absl::StatusOr<Catalog> ReadCatalog();
  Checkpoint last_checkpoint() const;
  // Visits the record of each entry that a catalog of this file lists. In place of a damaged
  // library it visits an entry that says so, and other damaged entries are left out.
  absl::Status ForEachMetadata(const Catalog& catalog,
                               absl::FunctionRef<absl::Status(const Record&)> visit);

  // Brings the tail into the index. After a failure it goes on from where it stopped.
  absl::Status WriteCheckpoint();
  // Frees the memory that is kept for the next checkpoint, unless one is under way.
  void ReleaseWorkspace();
  // Writes a checkpoint, and lists what its index leads to. It is for use in WithSoundIndex.
  absl::StatusOr<LiveChains> ListLiveChains();

 private:
  // Reading the tail needs no value, so a huge one is not brought into RAM whole.
  static constexpr uint64_t kLongestHeld = uint64_t{1} << 20;

  // A tail that has been set apart for a checkpoint, and how far that has come.
  struct Frozen {
    Tail tail;
    TailSize size;
    Checkpoint next;
    bool planned = false;        // the workspace has its changes
    uint64_t sync_failures = 0;  // the log's count at the last attempt
  };

  // What checkpoints work in. One leaves it to the next, since the kernel would have to clear
  // megabytes of fresh memory each time.
  struct Workspace {
    Tail empty_tail;
    LargeVector<TailItem> sorted;
    LargeVector<SlotChange> changes;
  };

  // Both read about `most` further records into the tail, with `mutex_` held.
  absl::Status ExtendTail(uint64_t most);
  absl::Status CatchUp(uint64_t most = UINT64_MAX);

  // Locks `mutex_` once no rebuild is under way.
  std::unique_lock<std::mutex> LockWholeState();

  absl::StatusOr<std::optional<StoredKey>> TryFind(uint32_t keyspace, std::string_view key);
  absl::Status TryListKeys(KeyListing& listing);
  absl::StatusOr<std::optional<ChainHead>> FindInIndex(const IndexLayout& index, uint32_t keyspace,
                                                       std::string_view key);
  absl::StatusOr<OffsetQueue> ListHeads(const IndexLayout& index);

  // These need `checkpoint_mutex_`.
  absl::Status WriteCheckpointLocked();
  absl::Status Freeze();
  absl::Status ThawIfFlushed();
  absl::Status WriteFrozenIndex();
  absl::Status CheckpointFrozen();
  absl::Status RebuildIndex();
  absl::Status CheckpointWholeLog(uint64_t end);

  const std::unique_ptr<LogFile> log_;
  const std::unique_ptr<DamageTracker> damage_;
  const bool writable_;
  const KeyPrinter printer_;
  const PackingLimits& limits_;
  IndexWriter index_writer_;
  std::atomic<int64_t> tail_records_ = 0;
  std::atomic<int64_t> tail_bytes_ = 0;

  std::mutex checkpoint_mutex_;
  Workspace workspace_;
  // Another process stopped while it wrote the index, perhaps because a sync had lost blocks.
  bool inherits_flux_;
  absl::Status unreadable_log_;  // why the index cannot be rebuilt
  std::atomic<uint64_t> rebuilds_ = 0;

  // The tail is read back from the file when someone needs it, so that writers do not pay for it.
  mutable std::mutex mutex_;
  bool rebuilding_ = false;  // the members below then describe only the start of the log
  std::condition_variable rebuilt_;
  Checkpoint checkpoint_;
  std::unique_ptr<Frozen> frozen_;
  Tail tail_;  // follows the frozen one
  TailSize read_size_;
  uint64_t read_through_;
  Catalog catalog_;  // at read_through_
};

}  // namespace spillway
