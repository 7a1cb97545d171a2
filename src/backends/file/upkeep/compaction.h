#pragma once

#include <cstdint>
#include <memory>

#include <absl/functional/function_ref.h>

#include "backends/file/data_file.h"
#include "backends/file/format/draft_file.h"
#include "backends/file/upkeep/followed_values.h"

namespace spillway {

// How large the file would be after a compaction at this checkpoint.
uint64_t CompactedSize(const Checkpoint& checkpoint);
// How much of what the checkpoint covers a compaction would drop.
uint64_t DeadBytes(const Checkpoint& checkpoint);

// Copies what is live in one data file to a new one, while commits are still appended to the old.
class Compaction {
 public:
  // Receives the fraction of the work that is done, and returns whether to continue.
  using Progress = absl::FunctionRef<bool(double)>;

  Compaction(DataFile& old, DraftFile& draft) : old_(old), draft_(draft) {}

  // Writes the new file as of a checkpoint of the old. Fails with Cancelled if told to stop. A
  // damaged key is copied without its value.
  absl::Status CopyLiveKeys(Progress progress);

  // The timeline of the part of the old file's log that CopyLiveKeys has left behind.
  const Timeline& dropped() const { return dropped_; }

  // The offset in the old file up to which the new one holds its commits.
  uint64_t copied_through() const { return copied_through_; }
  // How much the old file has grown past copied_through().
  uint64_t bytes_behind() const { return old_.log().end() - copied_through_; }
  // Copies the commits past copied_through(). Writes a checkpoint whenever the new file's tail
  // reaches `longest_tail`, and calls `on_copied` after each piece.
  absl::Status CatchUp(TailSize longest_tail, absl::FunctionRef<void()> on_copied = [] {});

  DataFile& file() { return *new_; }
  std::unique_ptr<DataFile> TakeFile() { return std::move(new_); }

 private:
  absl::Status TryCopyLiveKeys(Progress progress);

  DataFile& old_;
  DraftFile& draft_;
  std::unique_ptr<DataFile> new_;
  uint64_t copied_through_ = 0;
  Timeline dropped_;
  FollowedValues left_out_;  // the damaged values, which the new file lacks
};

}  // namespace spillway
