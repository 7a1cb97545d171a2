#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace spillway {

// Takes offsets in any order, and gives each back once, lowest first. It sorts one range of the
// file at a time, so that millions cause no long pause, and frees its memory as it goes.
class OffsetQueue {
 public:
  bool empty() const { return size_ == 0; }
  // An offset that was added twice counts twice until its range is reached.
  size_t size() const { return size_; }

  // Must not be called after TakeLowest.
  void Add(uint64_t offset);
  // The queue must not be empty.
  uint64_t TakeLowest() {
    if (sorted_.empty()) SortNextRange();
    const uint64_t lowest = sorted_.back();
    sorted_.pop_back();
    --size_;
    return lowest;
  }

 private:
  static constexpr uint64_t kRangeSize = uint64_t{4} << 20;

  void SortNextRange();

  std::vector<std::vector<uint32_t>> ranges_;  // each offset counts from the start of its range
  size_t current_range_ = 0;
  std::vector<uint64_t> sorted_;  // what is left of that range, highest first
  size_t size_ = 0;
};

}  // namespace spillway
