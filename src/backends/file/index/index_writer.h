#pragma once

#include <mutex>
#include <span>
#include <vector>

#include "backends/file/index/index_plan.h"

namespace spillway {

// Changes a file's index. One thread at a time uses it.
class IndexWriter {
 public:
  explicit IndexWriter(LogFile& log) : log_(log) {}

  // Makes the changes, after moving the index to a larger place if it needs one. After a failure
  // the same call may be made again.
  absl::Status Apply(std::span<const SlotChange> changes, IndexLayout& index);

  // Writes every block as it is, for an index of which only the page cache may have some.
  absl::Status Rewrite(const IndexLayout& index);

  // For any thread: reads blocks even if they are being written, or a write of them has failed.
  absl::Status Read(const IndexLayout& index, uint64_t first, std::span<IndexBlock> out);

 private:
  struct Run {
    IndexLayout index;
    uint64_t first = 0;
    std::vector<IndexBlock> blocks;
  };

  absl::Status Grow(IndexLayout& index, int block_bits);
  absl::Status ApplyInPlace(std::span<const SlotChange> changes, const IndexLayout& index);
  absl::Status WriteRun(Run run);
  absl::Status RepeatFailedWrite();

  LogFile& log_;
  std::mutex writing_;
  // Kept after a failed write, which may have left neither the old blocks nor the new.
  Run failed_;
};

}  // namespace spillway
