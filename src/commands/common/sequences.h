// Arguments that the commands of lists and of sorted sets have in common.

#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "command/call.h"

namespace spillway {

// The arguments "start stop". Both indexes are inclusive, and a negative one counts from the end.
struct IndexRange {
  struct Span {
    size_t first = 0;
    size_t count = 0;
  };

  static absl::StatusOr<IndexRange> Parse(std::string_view start, std::string_view stop);

  // Clamps the range to a sequence of this size.
  Span Within(size_t size) const;

  int64_t start;
  int64_t stop;
};

// The arguments "numkeys key [key ...] <FIRST | LAST> [COUNT count]", with the command's words for
// the two ends. A blocking command has its timeout before them.
struct MultiPop {
  static absl::StatusOr<MultiPop> Parse(const Call& call, std::string_view first,
                                        std::string_view last);

  Args keys;
  bool from_last = false;
  size_t count = 1;
  std::optional<Millis> timeout;
};

// Returns `pop(key, edit)` for the first of `keys` that exists. If none does, waits for one to hold
// a T, or without a timeout replies with a null array.
template <typename T, typename Pop>
absl::Status PopFromFirst(Call& call, Args keys, std::optional<Millis> timeout, Pop pop) {
  for (const std::string_view key : keys) {
    ASSIGN_OR_RETURN(Edit<T> value, call.EditExisting<T>(key));
    if (value) return pop(key, value);
  }
  if (!timeout) return call.reply().NullArray();
  return call.Block({.keys = keys, .type = T::kType, .timeout = *timeout});
}

}  // namespace spillway
