#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include <absl/container/btree_map.h>

#include "backends/file/format/log_file.h"

namespace spillway {

// Where the chains of the keys that a tail renames were before the checkpoint of that tail began.
//
// The checkpoint erases a source's slot and fills its target's in two writes, and in between the
// index may not lead to the value at all. So the heads are noted first: in RAM for lookups, and in
// the file for a restart.
class RenameSources {
 public:
  void Add(uint64_t rename, uint64_t head) { heads_[rename] = head; }
  // Returns the head of the chain that the rename record at this offset continues.
  std::optional<uint64_t> HeadFor(uint64_t rename) const;

  // Appends the record, if there is any source. `tail_start` is the offset at which the tail
  // starts.
  absl::Status Write(LogFile& log, uint64_t tail_start) const;
  // Adds the sources in a record's payload, if it was written for a tail with this start.
  void Read(std::string_view payload, uint64_t tail_start);

 private:
  absl::btree_map<uint64_t, uint64_t> heads_;
};

}  // namespace spillway
