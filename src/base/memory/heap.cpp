#include "base/memory/heap.h"

#include <sys/mman.h>

#include <cstdlib>
#include <mutex>
#include <new>

#include <mimalloc.h>

// These weak symbols are null in a program that is not linked with mimalloc.
#pragma weak mi_collect
#pragma weak mi_heap_collect
#pragma weak mi_heap_contains_block
#pragma weak mi_heap_delete
#pragma weak mi_heap_get_default
#pragma weak mi_heap_new
#pragma weak mi_option_get
#pragma weak mi_option_set

namespace spillway {
namespace {

constexpr size_t kSmallestMapping = size_t{128} << 10;

// mimalloc 2.0 puts off returning a page until the thread next works beside it, which may be never.
// The option for that delay is process-wide, so it stays changed while any guard exists.
void CountPromptGuards([[maybe_unused]] int change) {
#if MI_MALLOC_VERSION < 211
  if (mi_option_get == nullptr) return;
  static const auto kUsualDelay = mi_option_get(mi_option_decommit_delay);
  static std::mutex mutex;
  static int guards = 0;
  const std::lock_guard lock(mutex);
  guards += change;
  mi_option_set(mi_option_decommit_delay, guards == 0 ? kUsualDelay : 0);
#endif
}

}  // namespace

PromptPageReturn::PromptPageReturn() { CountPromptGuards(1); }

PromptPageReturn::~PromptPageReturn() { CountPromptGuards(-1); }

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

// mimalloc returns freed pages when it next starts a page, and a block of kOwnPage always starts
// one.
void ReturnFreedPages() {
  constexpr size_t kOwnPage = size_t{256} << 10;
  const PromptPageReturn prompt;
  void* volatile const block = std::malloc(kOwnPage);
  std::free(block);
}

bool IsInThisThreadsHeap(const void* block) {
  return mi_heap_contains_block == nullptr || mi_heap_contains_block(mi_heap_get_default(), block);
}

// Only a forced collection empties mimalloc's cache of segments, but it also walks the free blocks
// of its heap, which can be millions. So the forced collection runs on an empty heap.
void TrimHeap() {
  if (mi_collect == nullptr) return;
  const PromptPageReturn prompt;
  mi_collect(/*force=*/false);
  if (mi_heap_t* const empty = mi_heap_new()) {
    mi_heap_collect(empty, /*force=*/true);
    mi_heap_delete(empty);
  }
}

void* AllocateLarge(size_t size) {
  if (size < kSmallestMapping) return HeapAllocate(size);
  void* const block =
      mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) throw std::bad_alloc();
  madvise(block, size, MADV_HUGEPAGE);
  return block;
}

void FreeLarge(void* block, size_t size) {
  if (size < kSmallestMapping) return std::free(block);
  munmap(block, size);
}

}  // namespace spillway
