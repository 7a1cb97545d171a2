#pragma once

#include <cstddef>
#include <functional>

namespace spillway {

// While one exists, its thread calls `pause` after each slice of the memory that it frees. A
// destructor cannot be resumed halfway, so whatever a value has many of is counted here as it goes.
class FreeingPace {
 public:
  // Taking back a block, however small, costs about as much as returning this many bytes.
  static constexpr size_t kCostOfBlock = size_t{2} << 10;
  // About half a millisecond of work for the thread that allocated it.
  static constexpr size_t kSlice = size_t{4} << 20;

  explicit FreeingPace(std::function<void()> pause);
  FreeingPace(const FreeingPace&) = delete;
  FreeingPace& operator=(const FreeingPace&) = delete;
  ~FreeingPace();

  // Does nothing on a thread that has no pace.
  static void CountBlock(size_t bytes);

 private:
  std::function<void()> pause_;
  size_t slice_cost_ = 0;
};

}  // namespace spillway
