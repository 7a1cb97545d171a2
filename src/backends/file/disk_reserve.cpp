#include "backends/file/disk_reserve.h"

namespace spillway {

// The copy is bounded by the file's size, since the size of the live data is only an estimate. The
// room for removals grows with the file, so that emptying it takes few compactions.
DiskReserve DiskReserve::For(uint64_t size, const IndexLayout& index, uint64_t tail_records) {
  constexpr uint64_t kLinkBytesPerRecord = 16;
  constexpr uint64_t kLeastForRemovals = uint64_t{128} << 10;
  const uint64_t slots = index.slots_used + tail_records;
  const IndexLayout next{.block_bits = IndexLayout::BlockBitsFor(slots + slots / 8)};
  // A larger index is written to the file, and again to its copy.
  const uint64_t for_index = next.block_bits > index.block_bits ? 2 * next.bytes() : 0;
  return {.for_compaction = size + tail_records * kLinkBytesPerRecord + for_index,
          .for_removals = size / 8 + kLeastForRemovals};
}

}  // namespace spillway
