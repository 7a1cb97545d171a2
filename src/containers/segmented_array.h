#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/memory/block_arena.h"
#include "base/memory/heap.h"

namespace spillway {

// An array that grows and shrinks a segment at a time, so that no append copies more than one
// segment and little capacity lies unused. Full segments come from `arena` if there is one; the
// first starts small on the heap and doubles. Appending and removing may move elements.
template <typename T>
  requires std::is_trivially_copyable_v<T>
class SegmentedArray {
 public:
  explicit SegmentedArray(BlockArena* arena = nullptr) : arena_(arena) {}
  SegmentedArray(const SegmentedArray&) = delete;
  SegmentedArray& operator=(const SegmentedArray&) = delete;
  ~SegmentedArray() {
    for (T* segment : segments_) Release(segment, std::min(capacity_, kPerSegment));
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  size_t bytes() const {
    return HeapBytes(std::min(capacity_, kPerSegment) * sizeof(T)) * segments_.size() +
           HeapBytes(segments_.capacity() * sizeof(T*));
  }

  T& operator[](size_t index) { return segments_[index / kPerSegment][index % kPerSegment]; }
  const T& operator[](size_t index) const {
    return segments_[index / kPerSegment][index % kPerSegment];
  }
  T& back() { return (*this)[size_ - 1]; }

  void push_back(const T& element) {
    const T copy = element;  // growing may move the original
    if (size_ == capacity_) Grow();
    std::construct_at(&(*this)[size_++], copy);
  }

  void pop_back() {
    --size_;
    // Keep some room, or a size that swings across a boundary would allocate every time.
    if (segments_.size() > 1 && capacity_ - size_ > kPerSegment + kPerSegment / 4) {
      Release(segments_.back(), kPerSegment);
      segments_.pop_back();
      capacity_ -= kPerSegment;
    } else if (segments_.size() == 1 && capacity_ > 4 && size_ < capacity_ / 4) {
      ResizeFirst(capacity_ / 2);
    }
  }

  // Moves up to `most` of the arena's segments to blocks below `mark`, and returns how many.
  size_t MoveBlocksBelow(const void* mark, size_t most) {
    if (arena_ == nullptr || capacity_ < kPerSegment) return 0;
    return arena_->MoveBelow(mark, std::span(segments_), most);
  }

 private:
  static constexpr size_t kPerSegment = BlockArena::kBlockSize / sizeof(T);

  void Grow() {
    if (capacity_ < kPerSegment)
      return ResizeFirst(std::clamp<size_t>(2 * capacity_, 1, kPerSegment));
    segments_.push_back(Acquire(kPerSegment));
    capacity_ += kPerSegment;
  }

  void ResizeFirst(size_t capacity) {
    T* const resized = Acquire(capacity);
    if (segments_.empty()) {
      segments_.push_back(resized);
    } else {
      std::uninitialized_copy_n(segments_[0], size_, resized);
      Release(std::exchange(segments_[0], resized), capacity_);
    }
    capacity_ = capacity;
  }

  T* Acquire(size_t count) {
    if (arena_ != nullptr && count == kPerSegment) return static_cast<T*>(arena_->Allocate());
    return std::allocator<T>().allocate(count);
  }

  void Release(T* segment, size_t count) {
    if (arena_ != nullptr && count == kPerSegment) return arena_->Free(segment);
    std::allocator<T>().deallocate(segment, count);
  }

  std::vector<T*> segments_;
  size_t size_ = 0;
  size_t capacity_ = 0;
  BlockArena* arena_;
};

}  // namespace spillway
