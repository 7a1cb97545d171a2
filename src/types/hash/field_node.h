#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/sized_string.h"
#include "base/varint.h"

namespace spillway {

// Points to a field of a large hash, which is one heap block:
//
//   varint(2 * name size + timed)  name  varint(value size)  value  [padding  heap position]
//
// Only a timed field, one with a deadline, has the last part. The deadline itself is in the heap.
class FieldNode {
 public:
  FieldNode() = default;
  // The caller owns the block.
  static FieldNode Make(std::string_view name, std::string_view value, bool timed);

  char* block() const { return block_; }
  size_t block_size() const { return BlockSize(text_size(), timed()); }

  bool timed() const { return (*block_ & 1) != 0; }
  std::string_view name() const {
    const char* at = block_;
    const size_t size = GetVarint(at) / 2;
    return {at, size};
  }
  std::string_view value() const {
    const char* at = name().end();
    return GetSized(at);
  }
  // Only if timed.
  uint32_t& heap_position() const;

  // These may move the block.
  void SetValue(std::string_view replacement);
  void SetTimed(bool timed);

  bool operator==(const FieldNode&) const = default;

 private:
  static size_t BlockSize(size_t text_size, bool timed) {
    constexpr size_t kPosition = sizeof(uint32_t);
    return timed ? (text_size + kPosition - 1) / kPosition * kPosition + kPosition : text_size;
  }
  size_t text_size() const { return value().end() - block_; }

  char* block_ = nullptr;
};

}  // namespace spillway
