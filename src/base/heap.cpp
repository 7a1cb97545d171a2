#include "base/heap.h"

#include <cstdlib>
#include <mutex>
#include <new>

#include <mimalloc.h>

// Null in a program that is not linked with mimalloc.
#pragma weak mi_collect
#pragma weak mi_heap_contains_block
#pragma weak mi_heap_get_default
#pragma weak mi_option_get
#pragma weak mi_option_set

namespace spillway {
namespace {

// Older versions would put off returning pages until the thread next allocates beside them.
void WithoutDelay(void (*work)()) {
  if (mi_collect == nullptr) return;
#if MI_MALLOC_VERSION < 211
  static std::mutex mutex;  // the option is one for all threads
  const std::lock_guard lock(mutex);
  const auto usual_delay = mi_option_get(mi_option_decommit_delay);
  mi_option_set(mi_option_decommit_delay, 0);
  work();
  mi_option_set(mi_option_decommit_delay, usual_delay);
#else
  work();
#endif
}

}  // namespace

void* HeapAllocate(size_t size) {
  void* block = std::malloc(size);
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

void* HeapReallocate(void* block, size_t size) {
  void* moved = std::realloc(block, size);
  if (moved == nullptr) throw std::bad_alloc();
  return moved;
}

// mimalloc returns pages when it next starts one, and a block of this size always gets its own.
void ReturnFreedPages() {
  constexpr size_t kOwnPage = size_t{256} << 10;
  WithoutDelay([] {
    void* volatile const block = std::malloc(kOwnPage);
    std::free(block);
  });
}

bool IsInThisThreadsHeap(const void* block) {
  return mi_heap_contains_block == nullptr || mi_heap_contains_block(mi_heap_get_default(), block);
}

void TrimHeap() {
  WithoutDelay([] { mi_collect(true); });
}

}  // namespace spillway
