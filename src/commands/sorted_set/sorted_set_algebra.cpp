// Sorted-set commands that combine several sets.

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/repeat_budget.h"
#include "commands/sorted_set/sorted_set_writes.h"
#include "types/set/set.h"
#include "types/sorted_set/algebra.h"
#include "types/sorted_set/sorted_set.h"

namespace spillway {
namespace {

enum class Combination : uint8_t { kUnion, kIntersection, kDifference };

struct Combined {
  std::vector<ScoredMember> members;
  bool with_scores = false;
};

absl::StatusOr<const Value*> FindSetOrSortedSet(Call& call, Key key) {
  const std::optional<KeyInfo> info = call.Inspect(key);
  if (info && info->type == Type::kSet) return call.Find<Set>(key);
  return call.Find<SortedSet>(key);
}

// Reads "numkeys key [key ...]".
absl::StatusOr<std::vector<WeightedSet>> TakeWeightedSets(Call& call, ArgumentReader& words) {
  ASSIGN_OR_RETURN(const int64_t count, IntegerArgument(words.Next()));
  if (count < 1) {
    return Error("ERR at least 1 input key is needed for '{}' command", call.command().name);
  }
  if (std::cmp_greater(count, words.rest().size())) return SyntaxError();
  std::vector<WeightedSet> sets(count);
  for (WeightedSet& set : sets) {
    ASSIGN_OR_RETURN(set.value, FindSetOrSortedSet(call, Key(words.Next())));
  }
  return sets;
}

absl::Status TakeWeightsOrAggregate(ArgumentReader& words, std::vector<WeightedSet>& sets,
                                    Aggregate& aggregate) {
  if (words.Take("weights", sets.size())) {
    for (WeightedSet& set : sets) {
      ASSIGN_OR_RETURN(set.weight, DoubleArgument(words.Next(), "ERR weight value is not a float"));
    }
    return absl::OkStatus();
  }
  if (!words.Take("aggregate")) return SyntaxError();
  if (words.Take("sum")) {
    aggregate = Aggregate::kSum;
  } else if (words.Take("min")) {
    aggregate = Aggregate::kMin;
  } else if (words.Take("max")) {
    aggregate = Aggregate::kMax;
  } else if (words.Take("count")) {
    aggregate = Aggregate::kCount;
  } else {
    return SyntaxError();
  }
  return absl::OkStatus();
}

// Drops repeated sets from `first` on. Where weights play no part, a repeat changes nothing.
void DropRepeatedOperands(std::vector<WeightedSet>& sets, size_t first) {
  absl::flat_hash_set<const Value*> seen;
  const auto is_repeat = [&](const WeightedSet& set) { return !seen.insert(set.value).second; };
  sets.erase(std::remove_if(sets.begin() + static_cast<ptrdiff_t>(first), sets.end(), is_repeat),
             sets.end());
}

// Limits the repeated sets of a union or intersection. They cannot be dropped or merged, since each
// weight is applied in turn and sums are rounded at each step.
absl::Status CheckRepeatedOperands(Call& call, const std::vector<WeightedSet>& sets) {
  constexpr size_t kFewSets = 8;
  if (sets.size() <= kFewSets) return absl::OkStatus();
  RepeatBudget budget(call, "the sets that are named more than once");
  absl::flat_hash_set<const Value*> seen;
  for (const WeightedSet& set : sets) {
    if (set.value != nullptr && !seen.insert(set.value).second)
      budget.SpendBytes(set.value->bytes());
  }
  return budget.status();
}

absl::StatusOr<Combined> CombineSortedSets(Call& call, Combination combination, bool stores) {
  ArgumentReader words(call.args(stores ? 2 : 1));
  ASSIGN_OR_RETURN(std::vector<WeightedSet> sets, TakeWeightedSets(call, words));
  Aggregate aggregate = Aggregate::kSum;
  bool with_scores = false;
  while (!words.done()) {
    if (!stores && words.Take("withscores")) {
      with_scores = true;
    } else if (combination == Combination::kDifference) {
      return SyntaxError();
    } else {
      RETURN_IF_ERROR(TakeWeightsOrAggregate(words, sets, aggregate));
    }
  }
  if (combination == Combination::kDifference) {
    DropRepeatedOperands(sets, 1);
    return Combined{ScoredDifference(sets), with_scores};
  }
  RETURN_IF_ERROR(CheckRepeatedOperands(call, sets));
  const auto combine = combination == Combination::kUnion ? WeightedUnion : WeightedIntersection;
  return Combined{combine(std::move(sets), aggregate), with_scores};
}

template <Combination kCombination>
absl::Status ZCombine(Call& call) {
  ASSIGN_OR_RETURN(const Combined result, CombineSortedSets(call, kCombination, /*stores=*/false));
  const ScoredReply reply(call.reply(), result.members.size(),
                          ScoredReply::Usual(call.reply(), result.with_scores));
  for (const auto& [score, member] : result.members) reply(member, score);
  return absl::OkStatus();
}

template <Combination kCombination>
absl::Status ZCombineStore(Call& call) {
  ASSIGN_OR_RETURN(const Combined result, CombineSortedSets(call, kCombination, /*stores=*/true));
  const auto for_each = [&](ScoreVisitor add) {
    for (const auto& [score, member] : result.members) add(member, score);
  };
  return StoreSortedSet(call, call.key(), call.command().name, result.members.size(), for_each);
}

absl::Status ZInterCard(Call& call) {
  ArgumentReader words(call.args(1));
  ASSIGN_OR_RETURN(std::vector<WeightedSet> sets, TakeWeightedSets(call, words));
  int64_t limit = 0;
  while (!words.done()) {
    if (!words.Take("limit", 1)) return SyntaxError();
    ASSIGN_OR_RETURN(limit, CountArgument(words.Next(), "ERR LIMIT can't be negative"));
  }
  DropRepeatedOperands(sets, 0);
  return call.reply().Integer(CountCommonMembers(std::move(sets), limit > 0 ? limit : SIZE_MAX));
}

}  // namespace

void AddSortedSetAlgebraCommands(CommandTable& table) {
  using enum Combination;
  const KeySpecs sources = CountedKeys(1, kReads);
  const KeySpecs target_and_sources = Keys(1, kOverwrites) + CountedKeys(2, kReads);
  constexpr std::string_view kWeighted =
      "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM | MIN | MAX | COUNT>] "
      "[WITHSCORES]";
  constexpr std::string_view kWeightedStore =
      "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] "
      "[AGGREGATE <SUM | MIN | MAX | COUNT>]";
  // clang-format off
  table.Add(Group::kSortedSet, {
    {"zunion", ZCombine<kUnion>, Arity(-3), kReadOnly, sources, kWeighted,
     "Returns the members that are in any of the sorted sets."},
    {"zinter", ZCombine<kIntersection>, Arity(-3), kReadOnly, sources, kWeighted,
     "Returns the members that are in all of the sorted sets."},
    {"zdiff", ZCombine<kDifference>, Arity(-3), kReadOnly, sources,
     "numkeys key [key ...] [WITHSCORES]",
     "Returns the members that are only in the first of the sorted sets."},
    {"zunionstore", ZCombineStore<kUnion>, Arity(-4), kWrite | kDenyOom, target_and_sources,
     kWeightedStore, "Stores the members that are in any of the sorted sets."},
    {"zinterstore", ZCombineStore<kIntersection>, Arity(-4), kWrite | kDenyOom, target_and_sources,
     kWeightedStore, "Stores the members that are in all of the sorted sets."},
    {"zdiffstore", ZCombineStore<kDifference>, Arity(-4), kWrite | kDenyOom, target_and_sources,
     "destination numkeys key [key ...]",
     "Stores the members that are only in the first of the sorted sets."},
    {"zintercard", ZInterCard, Arity(-3), kReadOnly, sources, "numkeys key [key ...] [LIMIT limit]",
     "Counts the members that are in all of the sorted sets."},
  });
  // clang-format on
}

}  // namespace spillway
