#pragma once

#include <cstddef>

#include "types/packing_limits.h"
#include "types/stream/stream_entry.h"

namespace spillway {

// Decides when a block is full. Approximate trimming removes whole blocks, so clients can see where
// they end, and the stream-node options are stated in the bytes of a Redis listpack. This counts
// those bytes, though the block itself is smaller.
class NodeBudget {
 public:
  // For a block whose shared names are those of `fields`.
  explicit NodeBudget(StreamFields fields);

  bool HasRoom(StreamFields fields, size_t live, size_t deleted, const PackingLimits& limits) const;
  void Charge(StreamId base, StreamId id, StreamFields fields, bool shares_names);

 private:
  size_t spent_;
};

}  // namespace spillway
