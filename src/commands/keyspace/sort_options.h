#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "command/call.h"
#include "commands/common/repeat_budget.h"
#include "engine/database.h"
#include "resp/request_parser.h"
#include "types/hash/field.h"

namespace spillway {

// What BY or GET looks up for an element: "#" is the element itself, "a*b" the string whose key has
// the element in place of the star, and "a*b->field" a field of such a hash.
class SortPattern {
 public:
  explicit SortPattern(std::string_view pattern);

  bool reads_keys() const { return reads_keys_; }
  // The bytes of the pattern that each lookup reads.
  size_t size() const { return prefix_.size() + suffix_.size() + field_.size(); }
  // Looks up the pattern for `element`. A key of the wrong type counts as missing, and a key that
  // cannot be fetched is an error.
  absl::StatusOr<std::optional<Field>> Resolve(Database& database, std::string_view element) const;
  // Identifies a lookup's source, to detect repeats. Two lookups get the same name only if they
  // yield the same stored value, or the same element, as told by `index`.
  std::string SourceName(std::string_view element, size_t index) const;

 private:
  bool is_element_;
  bool reads_keys_;
  std::string_view prefix_;
  std::string_view suffix_;
  std::string_view field_;  // empty for a string
};

struct SortOptions {
  // Parses all the arguments of SORT or SORT_RO. Patterns that read other keys need `may_read_all`.
  static absl::StatusOr<SortOptions> Parse(Args args, bool may_store, bool may_read_all = true);

  bool reads_other_keys() const;

  bool sorted = true;  // false after a BY that has no star
  bool descending = false;
  bool alphabetic = false;
  std::optional<SortPattern> by;
  std::vector<SortPattern> gets;
  size_t offset = 0;
  size_t count = SIZE_MAX;
  size_t store_index = 0;  // the destination's argument index, or 0 without STORE
};

using SortElements = std::vector<std::string>;

// Looks up what BY or GET names for the elements of one SORT. A pattern can yield one large value,
// or a null, any number of times, so a RepeatBudget limits those repeats. Looking for repeats costs
// time and memory, and begins only once the results have grown large.
class SortLookups {
 public:
  SortLookups(Call& call, const SortElements& elements, RepeatBudget budget);

  // Looks up `pattern` for the element at `index`.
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
