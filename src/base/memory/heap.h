#pragma once

#include <bit>
#include <cstddef>
#include <vector>

namespace spillway {

// What a request for `size` bytes really takes from the heap: mimalloc's size classes. Growing a
// buffer to this size is free, and it is the figure used for memory accounting.
constexpr size_t HeapBytes(size_t size) {
  constexpr size_t kLargestClass = size_t{128} << 10;
  size_t step = 16;
  if (size > 128) step = size <= kLargestClass ? std::bit_floor(size - 1) / 4 : 4096;
  return (size + step - 1) & ~(step - 1);
}

// malloc and realloc that never return null. Release with std::free.
void* HeapAllocate(size_t size);
void* HeapReallocate(void* block, size_t size);

// Whether the calling thread allocated `block`. Always true if the allocator cannot tell.
bool IsInThisThreadsHeap(const void* block);

// While a PromptPageReturn exists, mimalloc 2.0 returns a page to the system as soon as it is
// empty. With any other allocator it does nothing.
class PromptPageReturn {
 public:
  PromptPageReturn();
  PromptPageReturn(const PromptPageReturn&) = delete;
  PromptPageReturn& operator=(const PromptPageReturn&) = delete;
  ~PromptPageReturn();
};

// Returns to the system the pages that the calling thread emptied a while ago, which an idle thread
// would otherwise keep. This is far cheaper than TrimHeap.
void ReturnFreedPages();

// Gives the calling thread's free heap memory back to the system. The allocator would do so only in
// the course of more work on that thread. Pages that were empty already may stay, unless they were
// emptied under a PromptPageReturn.
void TrimHeap();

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
