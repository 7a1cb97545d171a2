#pragma once

#include <cstddef>
#include <vector>

namespace spillway {

// Allocates from the heap if `size` is small, and otherwise with mmap. Never returns null.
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

// A vector for the megabytes that background work needs briefly. Its memory comes in huge pages,
// which take far fewer faults to fill, and goes straight back to the system when freed.
template <typename T>
using LargeVector = std::vector<T, LargeAllocator<T>>;

}  // namespace spillway
