#include "commands/sorted_set/sorted_set_writes.h"

#include <memory>

#include "commands/common/overwrites.h"
#include "types/sorted_set/sorted_set.h"

namespace spillway {

bool ScoredAdditions::TakeOption(ArgumentReader& words) {
  if (words.Take("nx")) {
    rules.only_new = true;
  } else if (words.Take("xx")) {
    rules.only_existing = true;
  } else if (words.Take("ch")) {
    counts_updates = true;
  } else {
    return false;
  }
  return true;
}

absl::Status AddToSortedSet(Call& call, const ScoredAdditions& additions) {
  ASSIGN_OR_RETURN(Edit<SortedSet> set, call.EditOrCreate<SortedSet>(call.key()));
  const EditContext context = set.context();
  if (!additions.rules.only_existing) set->Reserve(additions.members.size(), context.limits);
  size_t added = 0;
  size_t changed = 0;
  for (const auto& [member, score] : additions.members) {
    const AddResult result = set->Add(member, score, additions.rules, context);
    if (result.outcome == AddResult::Outcome::kAdded) ++added;
    if (result.changed()) ++changed;
  }
  if (changed > 0) set.Report({EventClass::kSortedSet, "zadd"});
  return call.reply().Integer(additions.counts_updates ? changed : added);
}

absl::Status StoreSortedSet(Call& call, Key key, std::string_view event, size_t count,
                            absl::FunctionRef<void(ScoreVisitor)> for_each) {
  auto set = std::make_unique<SortedSet>();
  const EditContext context{call.packing_limits()};
  set->Reserve(count, context.limits);
  for_each([&](std::string_view member, double score) { set->Add(member, score, {}, context); });
  StoreResult(call, key, std::move(set), {EventClass::kSortedSet, event});
  return call.reply().Integer(count);
}

}  // namespace spillway
