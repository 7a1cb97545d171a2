#include "extensions/array/slice.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "base/memory/heap.h"

namespace spillway::arrays {
namespace {

// The most slots for each element with which a slice becomes dense, and with which it stays so.
// They lie far apart, so that a slice does not change its form back and forth.
constexpr size_t kSpreadToBecomeDense = 4;
constexpr size_t kSpreadToStayDense = 16;

template <typename T>
void ReleaseSpareRoom(std::vector<T>& items) {
  if (items.size() < items.capacity() / 4) items.shrink_to_fit();
}

}  // namespace

size_t Slice::bytes() const {
  return HeapBytes(slots_.capacity() * sizeof(Element)) +
         HeapBytes(offsets_.capacity() * sizeof(uint16_t)) + element_bytes_;
}

std::optional<std::string_view> Slice::Find(size_t offset) const {
  const size_t slot = LowerBound(offset);
  if (slot == slots_.size() || OffsetAt(slot) != offset || slots_[slot].vacant())
    return std::nullopt;
  return slots_[slot].text();
}

bool Slice::Visit(size_t first, size_t last, bool reverse, Visitor visit) const {
  const size_t begin = LowerBound(first);
  const size_t end = LowerBound(last + 1);
  for (size_t step = 0; step < end - begin; ++step) {
    const size_t slot = reverse ? end - 1 - step : begin + step;
    if (!slots_[slot].vacant() && !visit(OffsetAt(slot), slots_[slot].text())) return false;
  }
  return true;
}

bool Slice::Set(size_t offset, std::string_view value) {
  Element element(value);
  Element& slot = SlotFor(offset);
  const bool was_vacant = slot.vacant();
  element_bytes_ += element.heap_bytes() - slot.heap_bytes();
  slot = std::move(element);
  if (!was_vacant) return false;
  ++size_;
  if (!dense() && size_ > slice_options.sparse_kmax.get() &&
      SpanWith(offset) <= size_ * kSpreadToBecomeDense) {
    MakeDense();
  }
  return true;
}

size_t Slice::Erase(size_t first, size_t last) {
  const size_t begin = LowerBound(first);
  const size_t end = LowerBound(last + 1);
  const size_t size_before = size_;
  for (size_t slot = begin; slot < end; ++slot) {
    if (slots_[slot].vacant()) continue;
    element_bytes_ -= slots_[slot].heap_bytes();
    slots_[slot] = Element();
    --size_;
  }
  if (size_ == size_before) return 0;
  if (dense()) {
    while (!slots_.empty() && slots_.back().vacant()) slots_.pop_back();
    const bool few =
        size_ < std::min(slice_options.sparse_kmin.get(), slice_options.sparse_kmax.get());
    if (few || slots_.size() > size_ * kSpreadToStayDense) MakeSparse();
  } else {
    slots_.erase(slots_.begin() + begin, slots_.begin() + end);
    offsets_.erase(offsets_.begin() + begin, offsets_.begin() + end);
  }
  ReleaseSpareRoom(slots_);
  ReleaseSpareRoom(offsets_);
  return size_before - size_;
}

size_t Slice::LowerBound(size_t offset) const {
  if (!dense()) return std::ranges::lower_bound(offsets_, offset) - offsets_.begin();
  return offset < window_start_ ? 0 : std::min(offset - window_start_, slots_.size());
}

size_t Slice::SpanWith(size_t offset) const {
  return std::max(last_offset(), offset) - std::min(OffsetAt(0), offset) + 1;
}

Element& Slice::SlotFor(size_t offset) {
  if (dense() && size_ != 0) {
    if (SpanWith(offset) <= (size_ + 1) * kSpreadToStayDense) {
      WidenWindow(offset);
      return slots_[offset - window_start_];
    }
    MakeSparse();
  }
  const size_t slot = LowerBound(offset);
  if (slot == slots_.size() || offsets_[slot] != offset) {
    slots_.emplace(slots_.begin() + slot);
    offsets_.insert(offsets_.begin() + slot, static_cast<uint16_t>(offset));
  }
  return slots_[slot];
}

void Slice::WidenWindow(size_t offset) {
  if (offset > last_offset()) {
    // Powers of two end at a slice's size, so a full slice has no spare room.
    slots_.reserve(std::bit_ceil(offset - window_start_ + 1));
    slots_.resize(offset - window_start_ + 1);
  } else if (offset < window_start_) {
    // With room to spare, filling a slice backwards does not move it for each element.
    const size_t start = offset - std::min<size_t>(offset, size_ / 2);
    slots_.insert(slots_.begin(), window_start_ - start, Element());
    window_start_ = static_cast<uint32_t>(start);
  }
}

void Slice::MakeDense() {
  window_start_ = offsets_.front();
  std::vector<Element> window(last_offset() - window_start_ + 1);
  for (size_t slot = 0; slot < slots_.size(); ++slot)
    window[offsets_[slot] - window_start_] = std::move(slots_[slot]);
  slots_ = std::move(window);
  offsets_ = std::vector<uint16_t>();
}

void Slice::MakeSparse() {
  std::vector<Element> elements;
  elements.reserve(size_);
  offsets_.reserve(size_);
  for (size_t slot = 0; slot < slots_.size(); ++slot) {
    if (slots_[slot].vacant()) continue;
    elements.push_back(std::move(slots_[slot]));
    offsets_.push_back(static_cast<uint16_t>(window_start_ + slot));
  }
  slots_ = std::move(elements);
}

}  // namespace spillway::arrays
