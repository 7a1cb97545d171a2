// The methods of DataFile that replace a damaged index while the file is in use.

#include <utility>

#include "backends/file/data_file.h"

namespace spillway {

absl::Status DataFile::WithSoundIndex(absl::FunctionRef<absl::Status()> attempt) {
  constexpr int kMostRebuilds = 2;
  for (int left = kMostRebuilds;; --left) {
    const uint64_t rebuilds_before = rebuilds_;
    absl::Status outcome = attempt();
    if (outcome.ok() || !IsIndexDamage(outcome) || left == 0) return outcome;
    const std::lock_guard lock(checkpoint_mutex_);
    if (rebuilds_ != rebuilds_before) continue;
    // A rebuild that the disk cuts short has still dropped the damaged index.
    if (absl::Status rebuilt = RebuildIndex(); rebuilds_ == rebuilds_before) return rebuilt;
  }
}

std::unique_lock<std::mutex> DataFile::LockWholeState() {
  std::unique_lock lock(mutex_);
  rebuilt_.wait(lock, [this] { return !rebuilding_; });
  return lock;
}

// The whole log becomes the tail, as at a start with no checkpoint. The new index and its links are
// appended, so whoever is still following the old ones is not disturbed.
absl::Status DataFile::RebuildIndex() {
  RETURN_IF_ERROR(unreadable_log_);
  // An index with one bad block is better than none, so the log is read through first.
  FileView indexed = view();
  indexed.end = last_checkpoint().indexed_through;
  TailSize size;
  uint64_t offset = FileHeader::kSize;
  absl::Status readable =
      RecordReader(indexed, RecordReader::kSequential)
          .ForEachCommitted(offset, UINT64_MAX, kLongestHeld, [&](const StoredRecord& record) {
            ++size.records;
            size.bytes += static_cast<int64_t>(record.size);
            return absl::OkStatus();
          });
  if (IsDamage(readable)) unreadable_log_ = readable;
  RETURN_IF_ERROR(readable);

  if (writable_) RETURN_IF_ERROR(log_->SetCheckpoint(0));
  inherits_flux_ = false;
  {
    const std::lock_guard lock(mutex_);
    rebuilding_ = true;
    checkpoint_ = {};
    frozen_.reset();
    tail_ = {};
    read_size_ = {};
    read_through_ = checkpoint_.indexed_through;
    catalog_ = {};
    tail_records_ += size.records;
    tail_bytes_ += size.bytes;
  }
  absl::Status written = writable_ ? CheckpointWholeLog(indexed.end) : absl::OkStatus();
  {
    const std::lock_guard lock(mutex_);
    rebuilding_ = false;
    ++rebuilds_;
  }
  rebuilt_.notify_all();
  damage_->NoteIndexRebuilt();
  return written;
}

absl::Status DataFile::CheckpointWholeLog(uint64_t end) {
  for (uint64_t through = 0; checkpoint_.indexed_through < end;) {
    // The log may end in records that belong to no commit, and these make no checkpoint.
    if (std::exchange(through, checkpoint_.indexed_through) == checkpoint_.indexed_through) break;
    RETURN_IF_ERROR(WriteCheckpointLocked());
  }
  return absl::OkStatus();
}

}  // namespace spillway
