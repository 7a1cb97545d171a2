// Sorted-set commands on ranges of ranks, scores or members.

#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/sorted_set/sorted_set_span.h"
#include "commands/sorted_set/sorted_set_writes.h"

namespace spillway {
namespace {

using SpanBy = SortedSetSpan::By;

// The options of ZRANGE. Older commands such as ZREVRANGEBYSCORE fix `by` and `order` by their
// names, and refuse them as options.
struct ZrangeOptions {
  std::optional<SpanBy> by;
  std::optional<SortOrder> order;
  bool may_have_scores = true;
  bool with_scores = false;
  int64_t offset = 0;
  int64_t limit = -1;
};

struct ZrangeSelection {
  const SortedSet* set = nullptr;  // null if the key is absent
  RankRange ranks;
  SortOrder order;
  bool with_scores;
};

absl::Status TakeZrangeOption(ArgumentReader& words, ZrangeOptions& options) {
  if (options.may_have_scores && words.Take("withscores")) {
    options.with_scores = true;
  } else if (words.Take("limit", 2)) {
    ASSIGN_OR_RETURN(options.offset, IntegerArgument(words.Next()));
    ASSIGN_OR_RETURN(options.limit, IntegerArgument(words.Next()));
  } else if (!options.order && words.Take("rev")) {
    options.order = SortOrder::kDescending;
  } else if (!options.by && words.Take("byscore")) {
    options.by = SpanBy::kScore;
  } else if (!options.by && words.Take("bylex")) {
    options.by = SpanBy::kLex;
  } else {
    return SyntaxError();
  }
  return absl::OkStatus();
}

// Reads "key start stop [option ...]", of which the key is word `key_index`.
absl::StatusOr<ZrangeSelection> SelectZrange(Call& call, size_t key_index, ZrangeOptions options) {
  for (ArgumentReader words(call.args(key_index + 3)); !words.done();) {
    RETURN_IF_ERROR(TakeZrangeOption(words, options));
  }
  const SpanBy by = options.by.value_or(SpanBy::kRank);
  const SortOrder order = options.order.value_or(SortOrder::kAscending);
  if (by == SpanBy::kRank && options.limit != -1) {
    return Error(
        "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
  }
  if (by == SpanBy::kLex && options.with_scores) {
    return Error("ERR syntax error, WITHSCORES not supported in combination with BYLEX");
  }
  ASSIGN_OR_RETURN(const SortedSetSpan span,
                   SortedSetSpan::Parse(by, call[key_index + 1], call[key_index + 2], order));
  ASSIGN_OR_RETURN(const SortedSet* set, call.Find<SortedSet>(call.key(key_index)));
  RankRange ranks = set != nullptr ? span.RanksIn(*set) : RankRange{};
  // As unsigned numbers, a negative offset skips everything and a negative limit keeps it.
  if (by != SpanBy::kRank) ranks = SliceOfRanks(ranks, order, options.offset, options.limit);
  return ZrangeSelection{set, ranks, order, options.with_scores};
}

absl::Status ReplyWithZrange(Call& call, const ZrangeOptions& options) {
  ASSIGN_OR_RETURN(const ZrangeSelection found, SelectZrange(call, 1, options));
  const ScoredReply reply(call.reply(), found.ranks.count,
                          ScoredReply::Usual(call.reply(), found.with_scores));
  if (found.set != nullptr) found.set->ForEach(found.ranks, found.order, reply);
  return absl::OkStatus();
}

absl::Status ZRange(Call& call) { return ReplyWithZrange(call, {}); }

template <SpanBy kBy, SortOrder kOrder>
absl::Status ZRangeBy(Call& call) {
  return ReplyWithZrange(call, {kBy, kOrder});
}

absl::Status ZRangeStore(Call& call) {
  ASSIGN_OR_RETURN(const ZrangeSelection found, SelectZrange(call, 2, {.may_have_scores = false}));
  return StoreSortedSet(call, call.key(), "zrangestore", found.ranks.count, [&](ScoreVisitor add) {
    if (found.set != nullptr) found.set->ForEach(found.ranks, SortOrder::kAscending, add);
  });
}

template <SpanBy kBy>
absl::Status ZCountBy(Call& call) {
  ASSIGN_OR_RETURN(const SortedSetSpan span, SortedSetSpan::Parse(kBy, call[2], call[3]));
  ASSIGN_OR_RETURN(const SortedSet* set, call.Find<SortedSet>(call.key()));
  return call.reply().Integer(set != nullptr ? span.RanksIn(*set).count : 0);
}

template <SpanBy kBy>
absl::Status ZRemRangeBy(Call& call) {
  ASSIGN_OR_RETURN(const SortedSetSpan span, SortedSetSpan::Parse(kBy, call[2], call[3]));
  ASSIGN_OR_RETURN(Edit<SortedSet> set, call.EditExisting<SortedSet>(call.key()));
  const RankRange ranks = set ? span.RanksIn(*set) : RankRange{};
  if (ranks.count == 0) return call.reply().Integer(0);
  // Deleting the key instead of all its members lets a large set be freed in the background.
  const bool whole = ranks.count == set->size();
  if (!whole) set->RemoveRanks(ranks, set.context());
  set.Report({EventClass::kSortedSet, call.command().name});
  set.Close();
  if (whole) call.Delete(call.key());
  return call.reply().Integer(ranks.count);
}

}  // namespace

void AddSortedSetRangeCommands(CommandTable& table) {
  using enum SortedSetSpan::By;
  using enum SortOrder;
  // clang-format off
  table.Add(Group::kSortedSet, {
    {"zrange", ZRange, Arity(-4), kReadOnly, Keys(1, kReads),
     "key start stop [BYSCORE | BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     "Returns the members in a range of ranks, scores or names."},
    {"zrangestore", ZRangeStore, Arity(-5), kWrite | kDenyOom,
     Keys(1, kOverwrites) + Keys(2, kReads),
     "dst src min max [BYSCORE | BYLEX] [REV] [LIMIT offset count]",
     "Stores a range of a sorted set under another key."},
    {"zrevrange", ZRangeBy<kRank, kDescending>, Arity(-4), kReadOnly, Keys(1, kReads),
     "key start stop [WITHSCORES]", "Returns the members in a range of ranks, highest first."},
    {"zrangebyscore", ZRangeBy<kScore, kAscending>, Arity(-4), kReadOnly, Keys(1, kReads),
     "key min max [WITHSCORES] [LIMIT offset count]", "Returns the members in a range of scores."},
    {"zrevrangebyscore", ZRangeBy<kScore, kDescending>, Arity(-4), kReadOnly, Keys(1, kReads),
     "key max min [WITHSCORES] [LIMIT offset count]",
     "Returns the members in a range of scores, highest first."},
    {"zrangebylex", ZRangeBy<kLex, kAscending>, Arity(-4), kReadOnly, Keys(1, kReads),
     "key min max [LIMIT offset count]", "Returns the members in a range of names."},
    {"zrevrangebylex", ZRangeBy<kLex, kDescending>, Arity(-4), kReadOnly, Keys(1, kReads),
     "key max min [LIMIT offset count]", "Returns the members in a range of names, highest first."},
    {"zcount", ZCountBy<kScore>, Arity(4), kReadOnly | kFast, Keys(1, kReads), "key min max",
     "Counts the members in a range of scores."},
    {"zlexcount", ZCountBy<kLex>, Arity(4), kReadOnly | kFast, Keys(1, kReads), "key min max",
     "Counts the members in a range of names."},
    {"zremrangebyrank", ZRemRangeBy<kRank>, Arity(4), kWrite, Keys(1, kRemoves), "key start stop",
     "Removes the members in a range of ranks."},
    {"zremrangebyscore", ZRemRangeBy<kScore>, Arity(4), kWrite, Keys(1, kRemoves), "key min max",
     "Removes the members in a range of scores."},
    {"zremrangebylex", ZRemRangeBy<kLex>, Arity(4), kWrite, Keys(1, kRemoves), "key min max",
     "Removes the members in a range of names."},
  });
  // clang-format on
}

}  // namespace spillway
