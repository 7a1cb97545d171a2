// Commands that take the lowest or highest members of a sorted set, at once or after waiting.

#include <algorithm>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/sequences.h"
#include "commands/sorted_set/sorted_set_span.h"
#include "commands/sorted_set/sorted_set_writes.h"

namespace spillway {
namespace {

// Pops `count` members: the lowest if `order` is ascending, and otherwise the highest.
void PopMembers(Edit<SortedSet>& set, SortOrder order, size_t count, ScoreVisitor visit) {
  const RankRange ranks = SliceOfRanks({0, set->size()}, order, 0, count);
  set->ForEach(ranks, order, visit);
  set->RemoveRanks(ranks, set.context());
  set.Report({EventClass::kSortedSet, order == SortOrder::kAscending ? "zpopmin" : "zpopmax"});
}

template <SortOrder kOrder>
absl::Status ZPop(Call& call) {
  if (call.size() > 3) return SyntaxError();
  size_t count = 1;
  ScoredReply::Layout layout = ScoredReply::Layout::kFlat;
  if (call.size() == 3) {
    ASSIGN_OR_RETURN(count, CountArgument(call[2]));
    layout = ScoredReply::Usual(call.reply(), /*with_scores=*/true);
  }
  ASSIGN_OR_RETURN(Edit<SortedSet> set, call.EditExisting<SortedSet>(call.key()));
  if (!set || count == 0) return call.reply().Array(0);
  PopMembers(set, kOrder, count, ScoredReply(call.reply(), std::min(count, set->size()), layout));
  return absl::OkStatus();
}

template <SortOrder kOrder>
absl::Status BlockingZPop(Call& call) {
  ASSIGN_OR_RETURN(const Millis timeout, TimeoutInSeconds(call.args().back(), call.now()));
  const Args keys = call.args(1).first(call.size() - 2);
  return PopFromFirst<SortedSet>(call, keys, timeout, [&](std::string_view key, auto& set) {
    call.reply().Array(3);
    call.reply().Bulk(key);
    PopMembers(set, kOrder, 1, [&](std::string_view member, double score) {
      call.reply().Bulk(member);
      call.reply().Double(score);
    });
    return absl::OkStatus();
  });
}

absl::Status ZMPop(Call& call) {
  ASSIGN_OR_RETURN(const MultiPop pop, MultiPop::Parse(call, "min", "max"));
  return PopFromFirst<SortedSet>(call, pop.keys, pop.timeout, [&](std::string_view key, auto& set) {
    call.reply().Array(2);
    call.reply().Bulk(key);
    const size_t count = std::min(pop.count, set->size());
    PopMembers(set, pop.from_last ? SortOrder::kDescending : SortOrder::kAscending, count,
               ScoredReply(call.reply(), count, ScoredReply::Layout::kPairs));
    return absl::OkStatus();
  });
}

}  // namespace

void AddSortedSetPopCommands(CommandTable& table) {
  using enum SortOrder;
  constexpr CommandFlags kWaitsFast = kWrite | kBlocking | kFast;
  // clang-format off
  table.Add(Group::kSortedSet, {
    {"zpopmin", ZPop<kAscending>, Arity(-2), kWrite | kFast, Keys(1, kPops), "key [count]",
     "Takes the members with the lowest scores."},
    {"zpopmax", ZPop<kDescending>, Arity(-2), kWrite | kFast, Keys(1, kPops), "key [count]",
     "Takes the members with the highest scores."},
    {"bzpopmin", BlockingZPop<kAscending>, Arity(-3), kWaitsFast, KeyRange(1, -2, kPops),
     "key [key ...] timeout", "Takes the member with the lowest score, waiting if there is none."},
    {"bzpopmax", BlockingZPop<kDescending>, Arity(-3), kWaitsFast, KeyRange(1, -2, kPops),
     "key [key ...] timeout", "Takes the member with the highest score, waiting if there is none."},
    {"zmpop", ZMPop, Arity(-4), kWrite, CountedKeys(1, kPops),
     "numkeys key [key ...] <MIN | MAX> [COUNT count]",
     "Takes members from the first sorted set that has any."},
    {"bzmpop", ZMPop, Arity(-5), kWrite | kBlocking, CountedKeys(2, kPops),
     "timeout numkeys key [key ...] <MIN | MAX> [COUNT count]",
     "Takes members from the first sorted set that has any, waiting if none has."},
  });
  // clang-format on
}

}  // namespace spillway
