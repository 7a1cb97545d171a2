#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "backends/file/format/checkpoint.h"
#include "backends/file/format/damaged_record.h"
#include "backends/file/format/log_file.h"
#include "backends/file/index/chain.h"
#include "backends/file/index/index_writer.h"
#include "backends/file/index/offset_queue.h"
#include "backends/file/index/rename_sources.h"
#include "backends/file/index/tail.h"

namespace spillway {

// The size of a run of commit records.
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

// A listing that leads to the value of every key that has not changed since it was taken.
struct KeyListing {
  KeyspaceMap map;
  Tail tail;
  OffsetQueue heads;  // out of date for the keys in the tail
};

// One open data file: a log of commits, an index of its older part, and the tail that is not
// indexed yet. An operation that finds the index damaged rebuilds it from the log and continues.
// Thread-safe.
class DataFile {
 public:
  // One checkpoint indexes at most about this many records.
  static constexpr uint64_t kLongestTail = uint64_t{2} << 20;

  // The log holds only whole commits after `checkpoint`.
  DataFile(std::unique_ptr<LogFile> log, Checkpoint checkpoint, const PackingLimits& limits,
           std::unique_ptr<DamageTracker> damage = std::make_unique<DamageTracker>(),
           bool writable = true);

  LogFile& log() { return *log_; }
  const PackingLimits& limits() const { return limits_; }
  DamageTracker& damage() { return *damage_; }
  // Returns a view of all that has been appended so far.
  FileView view();

  // Reads the next commits, up to about kLongestTail records, and sets `offset` to where they end.
  // Used while the file is being opened.
  absl::Status Replay(uint64_t& offset);
  // Takes over the sources that an interrupted checkpoint has noted. Call it before Replay.
  void Inherit(RenameSources sources) { rename_sources_ = std::move(sources); }

  absl::Status AppendCommits(const Rope& bytes, int64_t records);
  TailSize tail_size() const { return {tail_records_, tail_bytes_}; }

  // Returns the key's value as of every commit appended so far. Errors are those of LoadChain.
  absl::StatusOr<std::optional<StoredKey>> Find(uint32_t keyspace, std::string_view key);
  absl::StatusOr<KeyListing> ListKeys();
  // Identifies an unreadable record that an index slot points at. Fails unless its key is certain
  // enough.
  absl::StatusOr<StoredRecord> IdentifyHead(RecordReader& reader, uint64_t offset);

  // Calls `attempt`. If that fails on a damaged index, rebuilds the index and calls it again.
  absl::Status WithSoundIndex(absl::FunctionRef<absl::Status()> attempt);

  // Returns the catalog as of every commit appended so far. Only its live bytes date from the last
  // checkpoint.
  absl::StatusOr<Catalog> ReadCatalog();
  Checkpoint last_checkpoint() const;
  // Visits the record of each metadata entry in `catalog`. A damaged function library is replaced
  // by an entry that marks it as damaged, and other damaged entries are skipped.
  absl::Status ForEachMetadata(const Catalog& catalog,
                               absl::FunctionRef<absl::Status(const Record&)> visit);

  // Adds the tail to the index. After a failure the next call resumes where this one stopped.
  absl::Status WriteCheckpoint();
  // Frees the memory that is kept for the next checkpoint, unless one is under way.
  void ReleaseWorkspace();
  // Writes a checkpoint, and lists the chains in its index. Call it inside WithSoundIndex.
  absl::StatusOr<LiveChains> ListLiveChains();

 private:
  // Reading the tail needs no value, so a huge one is not brought into RAM whole.
  static constexpr uint64_t kLongestHeld = uint64_t{1} << 20;

  // A tail that has been set aside for a checkpoint, and that checkpoint's progress.
  struct Frozen {
    Tail tail;
    TailSize size;
    Checkpoint next;
    bool planned = false;        // the workspace has its changes
    uint64_t sync_failures = 0;  // the log's count at the last attempt
  };

  // Buffers that checkpoints reuse, since the kernel would have to clear megabytes of fresh memory
  // each time.
  struct Workspace {
    Tail empty_tail;
    LargeVector<TailItem> sorted;
    LargeVector<SlotChange> changes;
  };

  // ExtendTail and CatchUp read about `most` more records into the tail. The caller holds `mutex_`.
  absl::Status ExtendTail(uint64_t most);
  absl::Status CatchUp(uint64_t most = UINT64_MAX);

  // Locks `mutex_` once no rebuild is under way.
  std::unique_lock<std::mutex> LockWholeState();

  absl::StatusOr<std::optional<StoredKey>> TryFind(uint32_t keyspace, std::string_view key);
  absl::Status TryListKeys(KeyListing& listing);
  absl::StatusOr<std::optional<ChainHead>> FindInIndex(const IndexLayout& index, uint32_t keyspace,
                                                       std::string_view key);
  // Returns the head of a value that the tail has renamed. `items` and `source` are the results of
  // Tail::Find. The caller holds `mutex_`, so that no checkpoint takes the source's slot meanwhile.
  absl::StatusOr<std::optional<ChainHead>> FindRenamedHead(KeyFingerprint source,
                                                           std::span<const TailItem> items);
  absl::StatusOr<OffsetQueue> ListHeads(const IndexLayout& index);

  // The methods in this group need `checkpoint_mutex_`.
  absl::Status WriteCheckpointLocked();
  absl::Status Freeze();
  absl::Status ThawAfterFlushDb();
  absl::StatusOr<RenamedChain> TraceFrozenRename(KeyFingerprint key);
  absl::Status WriteFrozenIndex();
  absl::Status CheckpointFrozen();
  absl::Status RebuildIndex();
  absl::Status CheckpointWholeLog(uint64_t end);

  const std::unique_ptr<LogFile> log_;
  const std::unique_ptr<DamageTracker> damage_;
  const bool writable_;
  const KeyFingerprinter fingerprinter_;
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
  Tail tail_;                     // follows the frozen one
  RenameSources rename_sources_;  // changed only under `checkpoint_mutex_` too
  TailSize read_size_;
  uint64_t read_through_;
  Catalog catalog_;  // at read_through_
};

}  // namespace spillway
