#include "commands/families/sort_lookups.h"

#include <utility>

#include "commands/services.h"

namespace spillway {

SortLookups::SortLookups(Call& call, const SortElements& elements, RepeatBudget budget)
    : call_(call),
      elements_(elements),
      budget_(std::move(budget)),
      large_(call.services().settings.proto_max_bulk_len) {}

absl::StatusOr<std::optional<Field>> SortLookups::Resolve(const SortPattern& pattern,
                                                          size_t index) {
  constexpr size_t kLongestOrdinaryPattern = 1024;
  const std::string& element = elements_[index];
  ASSIGN_OR_RETURN(const std::optional<Field> found, pattern.Resolve(call_, element));
  const std::string_view value = found ? found->value() : "";
  bytes_ += RepeatBudget::CostOf(value);
  if (bytes_ > large_ && (!found || budget_.IsRepeat(pattern.SourceName(element, index))))
    budget_.Spend(value);
  // A long name is put together anew for each lookup. The first use of an element is no repeat.
  const size_t name_size = pattern.size() + element.size();
  if (name_size > kLongestOrdinaryPattern && pattern.reads_keys())
    budget_.SpendBytes(std::exchange(last_index_, index) == index ? name_size : pattern.size());
  if (budget_.exceeded()) return budget_.status();
  return found;
}

}  // namespace spillway
