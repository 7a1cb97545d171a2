#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "commands/call.h"

// Arguments that the commands of lists and of sorted sets have in common.

namespace spillway {

// "start stop": both are included, and a negative one counts from the end.
struct IndexRange {
  struct Span {
    size_t first = 0;
    size_t count = 0;
  };

  static absl::StatusOr<IndexRange> Parse(std::string_view start, std::string_view stop);

  // The part of the range that a sequence of this size has.
  Span Within(size_t size) const;

  int64_t start;
  int64_t stop;
};

// "numkeys key [key ...] <FIRST | LAST> [COUNT count]", with the command's words for the two ends.
// A command that blocks has its timeout before that.
struct MultiPop {
  static absl::StatusOr<MultiPop> Parse(const Call& call, std::string_view first,
                                        std::string_view last);

  Args keys;
  bool from_last = false;
  size_t count = 1;
  std::optional<Millis> timeout;
};

}  // namespace spillway
