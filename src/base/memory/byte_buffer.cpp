#include "base/memory/byte_buffer.h"

#include <algorithm>
#include <cstring>

#include "base/memory/heap.h"

namespace spillway {

void ByteBuffer::Insert(size_t offset, std::string_view bytes) {
  if (bytes.empty()) return;
  Reserve(bytes.size());
  std::memmove(data_ + offset + bytes.size(), data_ + offset, size_ - offset);
  std::memcpy(data_ + offset, bytes.data(), bytes.size());
  size_ += bytes.size();
}

void ByteBuffer::DropFront(size_t count) {
  if (count == 0) return;
  size_ -= count;
  std::memmove(data_, data_ + count, size_);
}

void ByteBuffer::Grow(size_t count) {
  constexpr size_t kFirstCapacity = 128;
  const size_t capacity = HeapBytes(std::max({size_ + count, 2 * capacity_, kFirstCapacity}));
  data_ = static_cast<char*>(HeapReallocate(data_, capacity));
  capacity_ = capacity;
}

}  // namespace spillway
