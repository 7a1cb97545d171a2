// mimalloc's `new` aborts when the system refuses memory, since it is built as C. These throw, so
// that the request can be refused instead. Its `delete` frees their blocks as it does its own.

#include <cstdlib>
#include <new>

// NOLINTBEGIN(misc-new-delete-overloads, cert-dcl54-cpp)
void* operator new(std::size_t size) {
  void* const block = std::malloc(size);
  if (block == nullptr) [[unlikely]]
    throw std::bad_alloc();
  return block;
}

void* operator new[](std::size_t size) { return operator new(size); }
// NOLINTEND(misc-new-delete-overloads, cert-dcl54-cpp)
