// Commands that add to a list, read it, or edit it in place.

#include <algorithm>
#include <limits>
#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/sequences.h"
#include "commands/list/list_events.h"
#include "types/list/list.h"

namespace spillway {
namespace {

absl::Status CheckListItems(Args items) {
  const auto fits = [](std::string_view item) { return item.size() <= List::kMaxItemSize; };
  return std::ranges::all_of(items, fits) ? absl::OkStatus() : Error("ERR element is too large");
}

// A negative index counts from the back.
std::optional<size_t> ListIndex(const List& list, int64_t index) {
  const auto size = static_cast<int64_t>(list.size());
  if (index < -size || index >= size) return std::nullopt;
  return index < 0 ? index + size : index;
}

uint64_t DistanceFromZero(int64_t number) {
  return number < 0 ? 0 - static_cast<uint64_t>(number) : number;
}

ListEnd EndBySign(int64_t number) { return number < 0 ? ListEnd::kBack : ListEnd::kFront; }

absl::Status PushItems(Call& call, Edit<List>& list, ListEnd end) {
  RETURN_IF_ERROR(CheckListItems(call.args(2)));
  const EditContext context = list.context();
  for (const std::string_view item : call.args(2)) list->Push(end, item, context);
  list.Report(PushEvent(end));
  return call.reply().Integer(list->size());
}

template <ListEnd kEnd>
absl::Status ListPush(Call& call) {
  ASSIGN_OR_RETURN(Edit<List> list, call.EditOrCreate<List>(call.key()));
  return PushItems(call, list, kEnd);
}

template <ListEnd kEnd>
absl::Status ListPushIfPresent(Call& call) {
  ASSIGN_OR_RETURN(Edit<List> list, call.EditExisting<List>(call.key()));
  if (!list) return call.reply().Integer(0);
  return PushItems(call, list, kEnd);
}

absl::Status LLen(Call& call) {
  ASSIGN_OR_RETURN(const List* list, call.Find<List>(call.key()));
  return call.reply().Integer(list == nullptr ? 0 : list->size());
}

absl::Status LIndex(Call& call) {
  ASSIGN_OR_RETURN(const List* list, call.Find<List>(call.key()));
  if (list == nullptr) return call.reply().Null();
  ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(call[2]));
  const std::optional<size_t> index = ListIndex(*list, number);
  return index ? call.reply().Bulk(list->At(*index).view()) : call.reply().Null();
}

absl::Status LRange(Call& call) {
  ASSIGN_OR_RETURN(const IndexRange range, IndexRange::Parse(call[2], call[3]));
  ASSIGN_OR_RETURN(const List* list, call.Find<List>(call.key()));
  if (list == nullptr) return call.reply().Array(0);
  const auto [first, count] = range.Within(list->size());
  call.reply().Array(count);
  list->ForEach(ListEnd::kFront, first, count,
                [&](std::string_view item) { call.reply().Bulk(item); });
  return absl::OkStatus();
}

struct LPosOptions {
  int64_t rank = 1;
  std::optional<int64_t> count;
  int64_t max_length = 0;
};

absl::StatusOr<LPosOptions> ParseLPosOptions(Args args) {
  constexpr int64_t kLargestRank = std::numeric_limits<int64_t>::max();
  LPosOptions lpos;
  for (ArgumentReader options(args); !options.done();) {
    if (options.Take("rank", 1)) {
      ASSIGN_OR_RETURN(lpos.rank, IntegerInRange(options.Next(), -kLargestRank, kLargestRank));
      if (lpos.rank != 0) continue;
      return Error(
          "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... or "
          "use negative to start from the end of the list");
    }
    if (options.Take("count", 1)) {
      ASSIGN_OR_RETURN(lpos.count, CountArgument(options.Next(), "ERR COUNT can't be negative"));
    } else if (options.Take("maxlen", 1)) {
      ASSIGN_OR_RETURN(lpos.max_length,
                       CountArgument(options.Next(), "ERR MAXLEN can't be negative"));
    } else {
      return SyntaxError();
    }
  }
  return lpos;
}

absl::Status LPos(Call& call) {
  ASSIGN_OR_RETURN(const LPosOptions lpos, ParseLPosOptions(call.args(3)));
  ASSIGN_OR_RETURN(const List* list, call.Find<List>(call.key()));
  const size_t start = call.reply().position();
  int64_t found = 0;
  if (list != nullptr) {
    const size_t most = lpos.max_length == 0 ? list->size() : lpos.max_length;
    uint64_t matches = 0;
    list->Search(call[2], EndBySign(lpos.rank), most, [&](size_t index) {
      if (++matches < DistanceFromZero(lpos.rank)) return true;
      call.reply().Integer(index);
      return ++found != lpos.count.value_or(1);
    });
  }
  if (lpos.count) return call.reply().ArrayAt(start, found);
  return found == 0 ? call.reply().Null() : absl::OkStatus();
}

absl::Status LSet(Call& call) {
  ASSIGN_OR_RETURN(Edit<List> list, call.EditExisting<List>(call.key()));
  if (!list) return NoSuchKeyError();
  ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(call[2]));
  const std::optional<size_t> index = ListIndex(*list, number);
  if (!index) return Error("ERR index out of range");
  RETURN_IF_ERROR(CheckListItems(call.args(3)));
  list->Set(*index, call[3], list.context());
  list.Report({EventClass::kList, "lset"});
  return call.reply().Ok();
}

absl::Status LInsert(Call& call) {
  const bool before = EqualsIgnoreCase(call[2], "before");
  if (!before && !EqualsIgnoreCase(call[2], "after")) return SyntaxError();
  RETURN_IF_ERROR(CheckListItems(call.args(4)));
  ASSIGN_OR_RETURN(Edit<List> list, call.EditExisting<List>(call.key()));
  if (!list) return call.reply().Integer(0);
  const ListEnd side = before ? ListEnd::kFront : ListEnd::kBack;
  if (!list->InsertBeside(call[3], side, call[4], list.context())) return call.reply().Integer(-1);
  list.Report({EventClass::kList, "linsert"});
  return call.reply().Integer(list->size());
}

absl::Status LRem(Call& call) {
  ASSIGN_OR_RETURN(const int64_t count, IntegerArgument(call[2]));
  ASSIGN_OR_RETURN(Edit<List> list, call.EditExisting<List>(call.key()));
  if (!list) return call.reply().Integer(0);
  const size_t most = count == 0 ? list->size() : DistanceFromZero(count);
  const size_t removed = list->Remove(call[3], EndBySign(count), most, list.context());
  if (removed > 0) list.Report({EventClass::kList, "lrem"});
  return call.reply().Integer(removed);
}

absl::Status LTrim(Call& call) {
  ASSIGN_OR_RETURN(const IndexRange range, IndexRange::Parse(call[2], call[3]));
  ASSIGN_OR_RETURN(Edit<List> list, call.EditExisting<List>(call.key()));
  if (list) {
    const auto [first, count] = range.Within(list->size());
    list->Drop(ListEnd::kFront, first, list.context());
    list->Drop(ListEnd::kBack, list->size() - count, list.context());
    list.Report({EventClass::kList, "ltrim"});
  }
  return call.reply().Ok();
}

}  // namespace

void AddListCommands(CommandTable& table) {
  using enum ListEnd;
  constexpr CommandFlags kPushes = kWrite | kDenyOom | kFast;
  constexpr std::string_view kElements = "key element [element ...]";
  // clang-format off
  table.Add(Group::kList, {
    {"lpush", ListPush<kFront>, Arity(-3), kPushes, Keys(1, kInserts), kElements,
     "Adds elements at the front of a list."},
    {"rpush", ListPush<kBack>, Arity(-3), kPushes, Keys(1, kInserts), kElements,
     "Adds elements at the back of a list."},
    {"lpushx", ListPushIfPresent<kFront>, Arity(-3), kPushes, Keys(1, kInserts), kElements,
     "Adds elements at the front of a list, if it exists."},
    {"rpushx", ListPushIfPresent<kBack>, Arity(-3), kPushes, Keys(1, kInserts), kElements,
     "Adds elements at the back of a list, if it exists."},
    {"llen", LLen, Arity(2), kReadOnly | kFast, Keys(1, kKeyRO), "key",
     "Counts the elements of a list."},
    {"lindex", LIndex, Arity(3), kReadOnly, Keys(1, kReads), "key index",
     "Returns the element at an index."},
    {"lrange", LRange, Arity(4), kReadOnly, Keys(1, kReads), "key start stop",
     "Returns the elements between two indexes."},
    {"lpos", LPos, Arity(-3), kReadOnly, Keys(1, kReads),
     "key element [RANK rank] [COUNT num-matches] [MAXLEN len]",
     "Finds where an element stands in a list."},
    {"lset", LSet, Arity(4), kWrite | kDenyOom, Keys(1, kUpdates), "key index element",
     "Replaces the element at an index."},
    {"linsert", LInsert, Arity(5), kWrite | kDenyOom, Keys(1, kInserts),
     "key <BEFORE | AFTER> pivot element", "Puts an element next to another."},
    {"lrem", LRem, Arity(4), kWrite, Keys(1, kRemoves), "key count element",
     "Removes copies of an element from a list."},
    {"ltrim", LTrim, Arity(4), kWrite, Keys(1, kRemoves), "key start stop",
     "Keeps only the elements between two indexes."},
  });
  // clang-format on
}

}  // namespace spillway
