#include "base/memory/large_vector.h"

#include <sys/mman.h>

#include <cstdlib>
#include <new>

#include "base/memory/heap.h"

namespace spillway {
namespace {

constexpr size_t kSmallestMapping = size_t{128} << 10;

}  // namespace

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
