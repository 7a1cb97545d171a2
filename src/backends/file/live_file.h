#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

#include <absl/functional/function_ref.h>

#include "backends/file/commit_queue.h"
#include "backends/file/data_file.h"
#include "backends/file/index/hash_index.h"
#include "base/latency.h"
#include "base/memory/cache_line.h"
#include "base/os/logger.h"
#include "base/sync/relaxed.h"

namespace spillway {

enum class SyncPolicy : uint8_t { kEverySecond, kAlways, kNever };

// What may be changed while the file is open. Each field is the Redis option of that name.
struct FileSettings {
  Relaxed<SyncPolicy> appendfsync = SyncPolicy::kEverySecond;
  Relaxed<int64_t> auto_aof_rewrite_percentage = 100;
  Relaxed<int64_t> auto_aof_rewrite_min_size = int64_t{64} << 20;
};

// The disk space that a live file holds past its end. Deleting keys only appends records, and frees
// nothing until a compaction has copied the rest. So the data may grow only while there is room for
// both, and that room is allocated, where no other file can take it.
struct DiskReserve {
  // For a file of `size` bytes, whose index lacks its last `tail_records`.
  static DiskReserve For(uint64_t size, const IndexLayout& index, uint64_t tail_records);

  uint64_t for_compaction = 0;  // a checkpoint, and then the copy
  uint64_t for_removals = 0;    // the records of removals from one compaction to the next
};

enum class DiskSpace : uint8_t {
  kAmple,
  kShort,      // writes that add data are refused, or soon will be
  kExhausted,  // further removals take from the room for a compaction
};

// Gets commits from the queue into whichever data file is the current one, and onto the disk. After
// a failure it is failing: it keeps the commits, and refuses to try again until Recover is called.
// Thread-safe.
class LiveFile {
 public:
  using Successor = absl::FunctionRef<absl::StatusOr<std::unique_ptr<DataFile>>()>;

  LiveFile(FileSystem& files, const FileSettings& settings, Logger& logger)
      : files_(files), settings_(settings), logger_(logger) {}

  // Before any other thread uses it.
  void ReportSpikesTo(LatencyMonitor& monitor) { latency_ = &monitor; }
  LatencyHistogram& sync_durations() { return sync_durations_; }

  CommitQueue& queue() { return queue_; }
  // Null while there is none.
  std::shared_ptr<DataFile> file() const;

  // Starts with a file whose name may not be on the disk yet, or with null drops the file and
  // whatever has not been written to it.
  void Adopt(std::unique_ptr<DataFile> file);
  // Goes on in another file, which `successor` brings up to date while nothing is written.
  absl::Status Replace(Successor successor);

  // Whether this many bytes of any kind may follow the commits so far, without a Reserve.
  bool HasRoomFor(uint64_t bytes) const { return queue_.position() + bytes <= reserved_through_; }
  // Makes sure of disk space for this many bytes after the commits so far, and for the DiskReserve.
  absl::Status Reserve(uint64_t bytes);
  // The same two for commits that add no data, which may take their space from the DiskReserve.
  bool HasRoomForRemoval(uint64_t bytes) const {
    return HasRoomFor(bytes) || queue_.position() + bytes <= removals_through_;
  }
  absl::Status ReserveForRemoval(uint64_t bytes);
  // After a checkpoint or a change of files, which change how large the DiskReserve must be.
  void RenewReserve();
  // As of the last of those calls.
  DiskSpace space() const { return space_; }

  // Sets disk space aside in the draft of a compaction that will keep about `live_bytes`, and until
  // EndLoan counts that as part of the DiskReserve. If the disk is so full that the space has to
  // come out of this file's reserve, returns how much may be appended meanwhile.
  std::optional<uint64_t> LendReserve(File& draft, uint64_t live_bytes);
  void EndLoan();

  // Each covers every commit so far. Write hands them to the kernel, Sync makes them durable, and
  // Settle does whichever `appendfsync` asks for, and fails only for a commit that is noticeable.
  absl::Status Write();
  absl::Status Sync() { return SyncThrough(queue_.position()); }
  absl::Status Flush();
  // Also syncs what the file holds besides commits.
  absl::Status SyncEverything() { return SyncThrough(UINT64_MAX); }
  // Whether Settle would sync.
  bool owes_sync() const { return syncs_always() && synced_ < queue_.position(); }
  uint64_t written() const { return written_; }
  uint64_t synced() const { return synced_; }

  bool failing() const { return failing_.load(std::memory_order_acquire); }
  // OK if it is not failing.
  absl::Status failure() const;
  absl::Status Recover();

 private:
  bool syncs_always() const { return settings_.appendfsync == SyncPolicy::kAlways; }
  uint64_t flushed() const { return syncs_always() ? synced_ : written_; }
  // These three need the write lock and a file.
  uint64_t queued_bytes() const { return queue_.position() - written_; }
  DiskReserve ReserveAfter(uint64_t bytes) const;
  absl::Status ReserveLocked(uint64_t bytes);
  absl::Status WriteLocked();
  absl::Status SyncThrough(uint64_t wanted);
  absl::Status SyncWritten(uint64_t wanted = UINT64_MAX);
  void NoteSync(int64_t micros);
  void DoubtUnsynced();
  void SwapFile(std::shared_ptr<DataFile>& file);
  // Returns `outcome`. The write lock is held.
  absl::Status FailIfError(absl::Status outcome);

  FileSystem& files_;
  const FileSettings& settings_;
  Logger& logger_;
  LatencyMonitor* latency_ = nullptr;
  CommitQueue queue_;

  // Positions in the queue.
  alignas(kCacheLineSize) std::atomic<uint64_t> written_ = 0;
  std::atomic<uint64_t> synced_ = 0;
  std::atomic<uint64_t> reserved_through_ = 0;
  std::atomic<uint64_t> removals_through_ = 0;
  std::atomic<bool> failing_ = false;
  std::atomic<DiskSpace> space_ = DiskSpace::kAmple;

  std::mutex sync_mutex_;  // before the others
  bool name_is_synced_ = true;
  LatencyHistogram sync_durations_;

  std::mutex write_mutex_;
  CommitBatch unwritten_;
  IndexLayout index_;  // a copy, since asking the file may wait for a checkpoint
  uint64_t lent_bytes_ = 0;

  mutable std::mutex state_mutex_;
  std::shared_ptr<DataFile> file_;  // set under all three locks
  absl::Status failure_;
};

}  // namespace spillway
