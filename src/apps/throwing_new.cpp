// mimalloc's `new` aborts when the system refuses memory, since it is built as C. These throw, so
// that the request can be refused instead. Its `delete` frees their blocks as it does its own.

#include <cstdlib>
#include <new>

namespace {

void* ThrowIfNull(void* block) {
  if (block == nullptr) [[unlikely]]
    throw std::bad_alloc();
  return block;
}

}  // namespace

// NOLINTBEGIN(misc-new-delete-overloads, cert-dcl54-cpp)
void* operator new(std::size_t size) { return ThrowIfNull(std::malloc(size)); }

void* operator new(std::size_t size, std::align_val_t alignment) {
  return ThrowIfNull(std::aligned_alloc(static_cast<std::size_t>(alignment), size));
}

void* operator new[](std::size_t size) { return operator new(size); }

void* operator new[](std::size_t size, std::align_val_t alignment) {
  return operator new(size, alignment);
}
// NOLINTEND(misc-new-delete-overloads, cert-dcl54-cpp)
