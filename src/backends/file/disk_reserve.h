#pragma once

#include <cstdint>

#include "backends/file/hash_index.h"

namespace spillway {

// The disk space that a live file holds past its end. Deleting keys only appends records, and frees
// nothing until a compaction has copied the rest. So the data may grow only while there is room for
// both, and that room is allocated, where no other file can take it.
struct DiskReserve {
  // For a file of `size` bytes, whose index lacks its last `tail_records`.
  static DiskReserve For(uint64_t size, const IndexLayout& index, uint64_t tail_records);

  uint64_t for_compaction = 0;  // a checkpoint, and then the copy
  uint64_t for_removals = 0;    // the records of removals from one compaction to the next
};

}  // namespace spillway
