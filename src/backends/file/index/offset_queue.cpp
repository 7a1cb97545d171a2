#include "backends/file/index/offset_queue.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace spillway {

void OffsetQueue::Add(uint64_t offset) {
  const size_t range = offset / kRangeSize;
  if (range >= ranges_.size()) ranges_.resize(range + 1);
  ranges_[range].push_back(offset % kRangeSize);
  ++size_;
}

// Sorts with a bitmap of the range, which is several times faster than a comparison sort.
void OffsetQueue::SortNextRange() {
  while (ranges_[current_range_].empty()) ++current_range_;
  const std::vector<uint32_t> unsorted = std::exchange(ranges_[current_range_], {});
  std::vector<uint64_t> bitmap(std::ranges::max(unsorted) / 64 + 1);
  for (const uint32_t place : unsorted) bitmap[place / 64] |= uint64_t{1} << (place % 64);
  for (size_t word = 0; word < bitmap.size(); ++word) {
    for (uint64_t bits = bitmap[word]; bits != 0; bits &= bits - 1)
      sorted_.push_back(current_range_ * kRangeSize + word * 64 + std::countr_zero(bits));
  }
  std::ranges::reverse(sorted_);
  size_ -= unsorted.size() - sorted_.size();
}

}  // namespace spillway
