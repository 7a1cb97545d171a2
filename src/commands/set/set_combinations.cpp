// Commands that intersect, unite and subtract sets.

#include <memory>
#include <utility>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/overwrites.h"
#include "types/set/set_algebra.h"

namespace spillway {
namespace {

using SetCombiner = void (*)(SetOperands sets, MemberVisitor visit);

absl::StatusOr<SetOperands> FindSetOperands(Call& call, Args keys) {
  SetOperands sets;
  sets.reserve(keys.size());
  for (const std::string_view key : keys) {
    ASSIGN_OR_RETURN(const Set* set, call.Find<Set>(Key(key)));
    sets.push_back(set);
  }
  return sets;
}

absl::StatusOr<std::unique_ptr<Set>> CombineIntoSet(Call& call, SetCombiner combine, Args keys) {
  ASSIGN_OR_RETURN(SetOperands sets, FindSetOperands(call, keys));
  auto result = std::make_unique<Set>();
  const EditContext context{call.packing_limits()};
  combine(std::move(sets), [&](std::string_view member) { result->Add(member, context); });
  return result;
}

// Writes members straight to the reply, so `kCombine` must not visit a member twice.
template <SetCombiner kCombine>
absl::Status ReplyWithCombination(Call& call) {
  ASSIGN_OR_RETURN(SetOperands sets, FindSetOperands(call, call.args(1)));
  const size_t start = call.reply().position();
  size_t count = 0;
  kCombine(std::move(sets), [&](std::string_view member) {
    call.reply().Bulk(member);
    ++count;
  });
  return call.reply().SetAt(start, count);
}

absl::Status SUnion(Call& call) {
  ASSIGN_OR_RETURN(const auto result, CombineIntoSet(call, UniteSets, call.args(1)));
  call.reply().Set(result->size());
  result->ForEach([&](std::string_view member) { call.reply().Bulk(member); });
  return absl::OkStatus();
}

template <SetCombiner kCombine>
absl::Status StoreCombination(Call& call) {
  ASSIGN_OR_RETURN(auto result, CombineIntoSet(call, kCombine, call.args(2)));
  const size_t size = result->size();
  StoreResult(call, call.key(), std::move(result), {EventClass::kSet, call.command().name});
  return call.reply().Integer(size);
}

absl::Status SInterCard(Call& call) {
  ASSIGN_OR_RETURN(const size_t key_count,
                   IntegerInRange(call[1], 1, INT64_MAX, "ERR numkeys should be greater than 0"));
  if (key_count > call.args(2).size()) {
    return Error("ERR Number of keys can't be greater than number of args");
  }
  size_t limit = 0;
  for (ArgumentReader options(call.args(2 + key_count)); !options.done();) {
    if (!options.Take("limit", 1)) return SyntaxError();
    ASSIGN_OR_RETURN(limit, CountArgument(options.Next(), "ERR LIMIT can't be negative"));
  }
  ASSIGN_OR_RETURN(SetOperands sets, FindSetOperands(call, call.args(2).first(key_count)));
  return call.reply().Integer(CountIntersection(std::move(sets), limit == 0 ? SIZE_MAX : limit));
}

}  // namespace

void AddSetCombinationCommands(CommandTable& table) {
  constexpr CommandFlags kStores = kWrite | kDenyOom;
  const KeySpecs all_keys = KeyRange(1, -1, kReads);
  const KeySpecs sources = KeyRange(2, -1, kReads);
  // clang-format off
  table.Add(Group::kSet, {
    {"sinter", ReplyWithCombination<IntersectSets>, Arity(-2), kReadOnly, all_keys, "key [key ...]",
     "Returns the members that all of the sets have."},
    {"sunion", SUnion, Arity(-2), kReadOnly, all_keys, "key [key ...]",
     "Returns the members that any of the sets has."},
    {"sdiff", ReplyWithCombination<SubtractSets>, Arity(-2), kReadOnly, all_keys, "key [key ...]",
     "Returns the members that only the first set has."},
    {"sinterstore", StoreCombination<IntersectSets>, Arity(-3), kStores,
     Keys(1, kOverwrites) + sources, "destination key [key ...]",
     "Stores the members that all of the sets have."},
    {"sunionstore", StoreCombination<UniteSets>, Arity(-3), kStores, Keys(1, kOverwrites) + sources,
     "destination key [key ...]", "Stores the members that any of the sets has."},
    {"sdiffstore", StoreCombination<SubtractSets>, Arity(-3), kStores,
     Keys(1, kOverwrites) + sources, "destination key [key ...]",
     "Stores the members that only the first set has."},
    {"sintercard", SInterCard, Arity(-3), kReadOnly, CountedKeys(1, kReads),
     "numkeys key [key ...] [LIMIT limit]", "Counts the members that all of the sets have."},
  });
  // clang-format on
}

}  // namespace spillway
