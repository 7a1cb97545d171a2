#pragma once

#include <cstddef>
#include <vector>

namespace spillway {

// From the heap if `size` is small, and otherwise a mapping of its own. Never null.
void* AllocateLarge(size_t size);
void FreeLarge(void* block, size_t size);

template <typename T>
struct LargeAllocator {
  using value_type = T;

  LargeAllocator() = default;
  template <typename Other>
  explicit LargeAllocator(const LargeAllocator<Other>&) {}

  T* allocate(size_t count) { return static_cast<T*>(AllocateLarge(count * sizeof(T))); }
  void deallocate(T* block, size_t count) { FreeLarge(block, count * sizeof(T)); }
  bool operator==(const LargeAllocator&) const = default;
};

// For megabytes that background work needs briefly. They come in huge pages, which take far fewer
// faults to fill, and go straight back to the system.
template <typename T>
using LargeVector = std::vector<T, LargeAllocator<T>>;

}  // namespace spillway
