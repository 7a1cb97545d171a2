#pragma once

#include <mutex>
#include <span>
#include <vector>

#include "backends/file/index/index_plan.h"

namespace spillway {

// Applies a checkpoint's changes to a file's index. Only Read is thread-safe.
class IndexWriter {
 public:
  explicit IndexWriter(LogFile& log) : log_(log) {}

  // Makes the changes, after growing the index if it needs more room. After a failure the same call
  // may be repeated.
  absl::Status Apply(std::span<const SlotChange> changes, IndexLayout& index);

  // Completes a write of blocks that has failed, if there is one. Changes must be planned against
  // the index as this leaves it.
  absl::Status RepeatFailedWrite();

  // Rewrites every block unchanged, for an index whose blocks may be only in the page cache.
  absl::Status Rewrite(const IndexLayout& index);

  // Reads blocks from any thread, even while they are being written or after a write of them has
  // failed.
  absl::Status Read(const IndexLayout& index, uint64_t first, std::span<IndexBlock> out);

 private:
  struct Run {
    IndexLayout index;
    uint64_t first = 0;
    std::vector<IndexBlock> blocks;
  };

  absl::Status Grow(IndexLayout& index, int block_bits);
  absl::StatusOr<bool> ApplyInPlace(std::span<const SlotChange> changes, const IndexLayout& index);
  absl::Status WriteRun(Run run);

  LogFile& log_;
  std::mutex writing_;
  // Kept after a failed write, which may have left neither the old blocks nor the new.
  Run failed_;
};

}  // namespace spillway
