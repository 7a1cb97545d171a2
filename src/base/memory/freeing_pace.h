#pragma once

#include <cstddef>
#include <functional>

namespace spillway {

// Throttles the freeing of a large value. While a FreeingPace exists, its thread calls `pause`
// after each slice of memory that it frees. A destructor cannot be suspended halfway, so containers
// call CountBlock for each block as they free it.
class FreeingPace {
 public:
  // Freeing a block, however small, costs about as much as returning this many bytes.
  static constexpr size_t kCostOfBlock = size_t{2} << 10;
  // A slice is about half a millisecond of work for the thread that allocated the memory.
  static constexpr size_t kSlice = size_t{4} << 20;

  explicit FreeingPace(std::function<void()> pause);
  FreeingPace(const FreeingPace&) = delete;
  FreeingPace& operator=(const FreeingPace&) = delete;
  ~FreeingPace();

  // Counts a freed block. It does nothing on a thread that has no FreeingPace.
  static void CountBlock(size_t bytes);

 private:
  std::function<void()> pause_;
  size_t slice_cost_ = 0;
};

}  // namespace spillway
