#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include <absl/functional/function_ref.h>

#include "base/sync/relaxed.h"
#include "extensions/array/element.h"

namespace spillway::arrays {

// Each field is the option of that name, after "array-".
struct SliceOptions {
  Relaxed<int64_t> slice_size = 4096;
  Relaxed<int64_t> sparse_kmax = 10;
  Relaxed<int64_t> sparse_kmin = 5;
};

inline SliceOptions slice_options;

// The elements of one run of at most 65,536 indexes, by their offsets in that run.
//
// A sparse slice lists its elements with their offsets. A dense one has a slot for every offset in
// a window, and so needs no search. A slice is dense only while a fair share of those slots is in
// use, so whatever the options say, its memory and the time of a visit follow its elements.
class Slice {
 public:
  // Returns whether to go on.
  using Visitor = absl::FunctionRef<bool(size_t offset, std::string_view value)>;

  size_t size() const { return size_; }
  bool dense() const { return offsets_.empty(); }
  size_t capacity() const { return slots_.capacity(); }
  // The heap memory held, apart from the object itself.
  size_t bytes() const;
  // The slice must not be empty.
  size_t last_offset() const { return OffsetAt(slots_.size() - 1); }

  std::optional<std::string_view> Find(size_t offset) const;
  // Visits the elements from `first` to `last`. Returns false if the visitor has stopped it.
  bool Visit(size_t first, size_t last, bool reverse, Visitor visit) const;

  // Returns whether the offset was vacant.
  bool Set(size_t offset, std::string_view value);
  // Returns how many elements it removed.
  size_t Erase(size_t first, size_t last);

 private:
  size_t OffsetAt(size_t slot) const { return dense() ? window_start_ + slot : offsets_[slot]; }
  // The first slot whose offset is not less than `offset`, or the number of slots.
  size_t LowerBound(size_t offset) const;
  // The length of the shortest window that covers the slots and `offset`.
  size_t SpanWith(size_t offset) const;

  // Returns a slot for `offset`, and makes a vacant one if there is none.
  Element& SlotFor(size_t offset);
  void WidenWindow(size_t offset);
  void MakeDense();
  void MakeSparse();

  std::vector<Element> slots_;     // the last one is never vacant
  std::vector<uint16_t> offsets_;  // of each slot; empty if the slice is dense
  size_t element_bytes_ = 0;
  uint32_t size_ = 0;
  uint32_t window_start_ = 0;
};

}  // namespace spillway::arrays
