#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/memory/byte_buffer.h"
#include "base/random.h"
#include "load/request.h"

namespace spillway::load {

// Values of many sizes. Each holds its item's number and its own size, so that any can be checked.
class VariedValues {
 public:
  static constexpr size_t kSmallest = 2 * kNumberDigits;
  static constexpr size_t kLargest = size_t{64} << 10;

  void AddSizes(uint64_t weight, size_t least, size_t most) {
    lottery_.insert(lottery_.end(), weight, {least, most});
  }
  bool has_sizes() const { return !lottery_.empty(); }

  // As a RESP string.
  void AppendTo(ByteBuffer& out, uint64_t item, Random& random) const;
  bool IsOf(std::string_view value, uint64_t item) const;

 private:
  std::vector<std::pair<size_t, size_t>> lottery_;  // each range as often as its weight
  std::string filler_ = ValueFiller(kLargest);
};

}  // namespace spillway::load
