#include "commands/keyspace/sort_options.h"

#include <algorithm>
#include <string>
#include <utility>

#include "command/arguments.h"
#include "dispatch/services.h"
#include "types/hash/hash.h"

namespace spillway {

SortPattern::SortPattern(std::string_view pattern)
    : is_element_(pattern == "#"), reads_keys_(pattern.find('*') != std::string_view::npos) {
  if (!reads_keys_) return;
  prefix_ = pattern.substr(0, pattern.find('*'));
  suffix_ = pattern.substr(prefix_.size() + 1);
  // An arrow with nothing after it is part of the key.
  const size_t arrow = suffix_.find("->");
  if (arrow == std::string_view::npos || arrow + 2 == suffix_.size()) return;
  field_ = suffix_.substr(arrow + 2);
  suffix_ = suffix_.substr(0, arrow);
}

absl::StatusOr<std::optional<Field>> SortPattern::Resolve(Database& database,
                                                          std::string_view element) const {
  if (is_element_) return Field(element, std::nullopt);
  if (!reads_keys_) return std::nullopt;
  const std::string name = fmt::format("{}{}{}", prefix_, element, suffix_);
  const Key key(name);
  RETURN_IF_ERROR(database.EnsureLoaded(key));
  if (!field_.empty()) {
    const Hash* const hash = database.Find<Hash>(key).value_or(nullptr);
    return hash == nullptr ? std::nullopt : hash->Find(field_);
  }
  const std::optional<std::string_view> text = database.FindString(key).value_or(std::nullopt);
  if (!text) return std::nullopt;
  return Field(*text, std::nullopt);
}

std::string SortPattern::SourceName(std::string_view element, size_t index) const {
  if (!reads_keys_) return fmt::format("{}{}", is_element_ ? '#' : '-', index);
  return fmt::format("{}:{}{}{}{}", field_.size(), field_, prefix_, element, suffix_);
}

absl::StatusOr<SortOptions> SortOptions::Parse(Args args, bool may_store, bool may_read_all) {
  constexpr std::string_view kDenied = "option of SORT denied due to insufficient ACL permissions.";
  SortOptions sort;
  for (ArgumentReader options(args.subspan(2)); !options.done();) {
    if (options.Take("asc")) {
      sort.descending = false;
    } else if (options.Take("desc")) {
      sort.descending = true;
    } else if (options.Take("alpha")) {
      sort.alphabetic = true;
    } else if (options.Take("limit", 2)) {
      ASSIGN_OR_RETURN(const int64_t offset, IntegerArgument(options.Next()));
      ASSIGN_OR_RETURN(const int64_t count, IntegerArgument(options.Next()));
      sort.offset = std::max<int64_t>(offset, 0);
      sort.count = count < 0 ? SIZE_MAX : count;
    } else if (options.Take("by", 1)) {
      sort.sorted &= sort.by.emplace(options.Next()).reads_keys();
      if (sort.by->reads_keys() && !may_read_all) return Error("ERR BY {}", kDenied);
    } else if (options.Take("get", 1)) {
      if (!may_read_all) return Error("ERR GET {}", kDenied);
      sort.gets.emplace_back(options.Next());
    } else if (may_store && options.Take("store", 1)) {
      sort.store_index = args.size() - options.rest().size();
      options.Next();
    } else {
      return SyntaxError();
    }
  }
  if (!sort.sorted) sort.by.reset();
  return sort;
}

bool SortOptions::reads_other_keys() const {
  return by || std::ranges::any_of(gets, &SortPattern::reads_keys);
}

SortLookups::SortLookups(Call& call, const SortElements& elements, RepeatBudget budget)
    : call_(call),
      elements_(elements),
      budget_(std::move(budget)),
      large_(call.settings().proto_max_bulk_len) {}

absl::StatusOr<std::optional<Field>> SortLookups::Resolve(const SortPattern& pattern,
                                                          size_t index) {
  constexpr size_t kLongestOrdinaryPattern = 1024;
  const std::string& element = elements_[index];
  ASSIGN_OR_RETURN(const std::optional<Field> found, pattern.Resolve(call_, element));
  const std::string_view value = found ? found->value() : "";
  bytes_ += RepeatBudget::CostOf(value);
  if (bytes_ > large_ && (!found || budget_.IsRepeat(pattern.SourceName(element, index))))
    budget_.Spend(value);
  // A long key name is built anew for each lookup, so it is charged too. An element's first use is
  // not a repeat.
  const size_t name_size = pattern.size() + element.size();
  if (name_size > kLongestOrdinaryPattern && pattern.reads_keys())
    budget_.SpendBytes(std::exchange(last_index_, index) == index ? name_size : pattern.size());
  if (budget_.exceeded()) return budget_.status();
  return found;
}

}  // namespace spillway
