#pragma once

#include <cstdlib>
#include <string_view>
#include <utility>

#include "base/memory/bytes.h"
#include "base/text/varint.h"

namespace spillway {

// A growable byte buffer. Unlike std::string, it can be written in place without being zeroed
// first.
class ByteBuffer {
 public:
  ByteBuffer() = default;
  ByteBuffer(ByteBuffer&& other) noexcept { Swap(other); }
  ByteBuffer& operator=(ByteBuffer&& other) noexcept {
    Swap(other);
    return *this;
  }
  ~ByteBuffer() { std::free(data_); }

  char* data() { return data_; }
  const char* data() const { return data_; }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  bool empty() const { return size_ == 0; }
  std::string_view view() const { return {data_, size_}; }

  // Returns room for `count` bytes after the contents; ExtendTo then keeps what was written.
  char* Reserve(size_t count) {
    if (count > capacity_ - size_) [[unlikely]]
      Grow(count);
    return data_ + size_;
  }
  void ExtendTo(const char* end) { size_ = end - data_; }

  void Append(std::string_view bytes) { ExtendTo(CopyBytes(bytes, Reserve(bytes.size()))); }
  void Append(char byte) {
    *Reserve(1) = byte;
    ++size_;
  }
  void AppendVarint(uint64_t value) { ExtendTo(PutVarint(Reserve(kMaxVarintSize), value)); }
  void AppendSized(std::string_view bytes) {
    ExtendTo(PutSized(Reserve(SizedLength(bytes)), bytes));
  }

  void Insert(size_t offset, std::string_view bytes);
  void DropFront(size_t count);
  void Truncate(size_t size) { size_ = size; }
  void Clear() { size_ = 0; }
  // Empties the buffer, and frees its memory if the capacity exceeds `keep`.
  void ClearAndShrink(size_t keep = 0) {
    size_ = 0;
    if (capacity_ > keep) ByteBuffer().Swap(*this);
  }

  void Swap(ByteBuffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

 private:
  void Grow(size_t count);

  char* data_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace spillway
