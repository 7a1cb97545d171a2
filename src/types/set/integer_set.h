#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include "base/memory/freeing_pace.h"
#include "base/memory/heap.h"

namespace spillway {

// Distinct integers in one ascending array, each as wide as the widest needs: 1, 2, 4 or 8 bytes.
class IntegerSet {
 public:
  static constexpr size_t kMaxSize = size_t{1} << 27;

  IntegerSet() = default;
  IntegerSet(const IntegerSet& other);
  IntegerSet(IntegerSet&& other) noexcept : header_(std::exchange(other.header_, nullptr)) {}
  IntegerSet& operator=(const IntegerSet&) = delete;
  ~IntegerSet() {
    if (header_ != nullptr) FreeingPace::CountBlock(bytes());
    std::free(header_);
  }

  size_t size() const { return header_ == nullptr ? 0 : header_->size; }
  size_t bytes() const { return BlockBytes(size(), width()); }

  int64_t operator[](size_t index) const;
  bool Contains(int64_t number) const;

  // Adding and removing return whether the set changed.
  bool Add(int64_t number);
  bool Remove(int64_t number);

  void CheckInvariants() const;

 private:
  // The integers follow the header in the same allocation.
  struct alignas(int64_t) Header {
    uint32_t size;
    uint8_t width;
  };

  static size_t BlockBytes(size_t size, uint8_t width) {
    return size == 0 ? 0 : HeapBytes(sizeof(Header) + size * width);
  }
  uint8_t width() const { return header_ == nullptr ? 1 : header_->width; }
  void* array() const { return header_ == nullptr ? nullptr : header_ + 1; }

  size_t LowerBound(int64_t number) const;
  void Resize(size_t size, uint8_t width);
  void Widen(uint8_t width);

  Header* header_ = nullptr;  // null when empty
};

}  // namespace spillway
