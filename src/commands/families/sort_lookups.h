#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "commands/call.h"
#include "commands/families/repeat_budget.h"
#include "commands/families/sort_options.h"

namespace spillway {

using SortElements = std::vector<std::string>;

// Looks up what BY or GET names for the elements of one SORT. They can yield one large value, or
// nothing, any number of times, so that has a bound. Looking for repeats costs time and memory, and
// begins only once the results have grown large.
class SortLookups {
 public:
  SortLookups(Call& call, const SortElements& elements, RepeatBudget budget);

  // For the element at `index`.
  absl::StatusOr<std::optional<Field>> Resolve(const SortPattern& pattern, size_t index);

 private:
  Call& call_;
  const SortElements& elements_;
  RepeatBudget budget_;
  uint64_t large_;  // the size of the results from which repeats are looked for
  uint64_t bytes_ = 0;
  size_t last_index_ = SIZE_MAX;
};

}  // namespace spillway
