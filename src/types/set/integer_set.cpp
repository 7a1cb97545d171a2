#include "types/set/integer_set.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "base/status.h"

namespace spillway {
namespace {

uint8_t IntegerWidth(int64_t number) {
  if (std::in_range<int8_t>(number)) return 1;
  if (std::in_range<int16_t>(number)) return 2;
  return std::in_range<int32_t>(number) ? 4 : 8;
}

// Calls `use` with the block as an array of integers of this width.
template <typename Use>
auto AsIntegers(void* block, uint8_t width, Use use) {
  switch (width) {
    case 1:
      return use(static_cast<int8_t*>(block));
    case 2:
      return use(static_cast<int16_t*>(block));
    case 4:
      return use(static_cast<int32_t*>(block));
    default:
      return use(static_cast<int64_t*>(block));
  }
}

}  // namespace

IntegerSet::IntegerSet(const IntegerSet& other) {
  Resize(other.size(), other.width());
  if (header_ != nullptr) std::memcpy(array(), other.array(), size() * width());
}

int64_t IntegerSet::operator[](size_t index) const {
  return AsIntegers(array(), width(), [index](auto* numbers) { return int64_t{numbers[index]}; });
}

bool IntegerSet::Contains(int64_t number) const {
  const size_t index = LowerBound(number);
  return index < size() && (*this)[index] == number;
}

bool IntegerSet::Add(int64_t number) {
  const size_t index = LowerBound(number);
  if (index < size() && (*this)[index] == number) return false;
  const uint8_t needed = std::max(IntegerWidth(number), width());
  if (needed > width()) Widen(needed);
  Resize(size() + 1, needed);
  AsIntegers(array(), width(), [&]<typename Integer>(Integer* numbers) {
    std::shift_right(numbers + index, numbers + size(), 1);
    numbers[index] = static_cast<Integer>(number);
  });
  return true;
}

bool IntegerSet::Remove(int64_t number) {
  const size_t index = LowerBound(number);
  if (index == size() || (*this)[index] != number) return false;
  AsIntegers(array(), width(),
             [&](auto* numbers) { std::shift_left(numbers + index, numbers + size(), 1); });
  Resize(size() - 1, width());
  return true;
}

void IntegerSet::CheckInvariants() const {
  SPILLWAY_CHECK((header_ == nullptr) == (size() == 0));
  for (size_t i = 1; i < size(); ++i) SPILLWAY_CHECK((*this)[i - 1] < (*this)[i]);
}

size_t IntegerSet::LowerBound(int64_t number) const {
  return AsIntegers(array(), width(), [&](auto* numbers) -> size_t {
    return std::lower_bound(numbers, numbers + size(), number) - numbers;
  });
}

// Not realloc, which may keep the larger block when asked to shrink.
void IntegerSet::Resize(size_t size, uint8_t width) {
  const size_t held = bytes();
  const size_t wanted = BlockBytes(size, width);
  if (wanted != held) {
    void* const resized = wanted > 0 ? HeapAllocate(wanted) : nullptr;
    if (wanted > 0 && held > 0) std::memcpy(resized, header_, std::min(held, wanted));
    std::free(std::exchange(header_, static_cast<Header*>(resized)));
  }
  if (header_ != nullptr) *header_ = {static_cast<uint32_t>(size), width};
}

void IntegerSet::Widen(uint8_t width) {
  IntegerSet wider;
  wider.Resize(size(), width);
  AsIntegers(wider.array(), width, [this]<typename Integer>(Integer* numbers) {
    for (size_t i = 0; i < size(); ++i) numbers[i] = static_cast<Integer>((*this)[i]);
  });
  std::swap(header_, wider.header_);
}

}  // namespace spillway
