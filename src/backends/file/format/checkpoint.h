#pragma once

#include <cstdint>

#include "backends/file/format/catalog.h"
#include "backends/file/format/file_header.h"
#include "backends/file/format/log_file.h"
#include "backends/file/index/hash_index.h"

namespace spillway {

// The state of a file at one point between two commits. Opening replays only what follows it.
struct Checkpoint {
  // Fails with DataLoss if there is no valid checkpoint record at `offset`, and with
  // FailedPrecondition if the file holds a type that is not registered.
  static absl::StatusOr<Checkpoint> Read(const FileView& view, uint64_t offset);
  // Appends the checkpoint record, syncs it and the index, and points the header at it.
  // `sync_failures` is the log's failure count from before the index was written.
  absl::Status Write(LogFile& log, uint64_t sync_failures) const;

  uint64_t indexed_through = FileHeader::kSize;
  IndexLayout index;
  Catalog catalog;
  // The offset of the checkpoint before this one, or zero. Only Read sets it, and only for one with
  // a bookmark: the links lead to earlier places in the replication stream.
  uint64_t previous = 0;
};

}  // namespace spillway
