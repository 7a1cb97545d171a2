// Commands that take elements from the end of a list, at once or after waiting for them.

#include <algorithm>
#include <optional>
#include <string>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/sequences.h"
#include "commands/list/list_events.h"
#include "types/list/list.h"

namespace spillway {
namespace {

absl::StatusOr<ListEnd> ListEndArgument(std::string_view word) {
  if (EqualsIgnoreCase(word, "left")) return ListEnd::kFront;
  if (EqualsIgnoreCase(word, "right")) return ListEnd::kBack;
  return SyntaxError();
}

// Replies with one element, or with an array of up to `most`.
absl::Status PopElements(Call& call, Edit<List>& list, ListEnd end, std::optional<size_t> most) {
  const size_t count = std::min(most.value_or(1), list->size());
  if (most) {
    call.reply().Array(count);
    list->ForEach(end, 0, count, [&](std::string_view item) { call.reply().Bulk(item); });
  } else {
    call.reply().Bulk(list->Peek(end).view());
  }
  list->Drop(end, count, list.context());
  if (count > 0) list.Report(PopEvent(end));
  return absl::OkStatus();
}

template <ListEnd kEnd>
absl::Status ListPop(Call& call) {
  if (call.size() > 3) return WrongArityError(call.command().name);
  std::optional<size_t> most;
  if (call.size() == 3) {
    ASSIGN_OR_RETURN(most, CountArgument(call[2]));
  }
  ASSIGN_OR_RETURN(Edit<List> list, call.EditExisting<List>(call.key()));
  if (!list) return most ? call.reply().NullArray() : call.reply().Null();
  return PopElements(call, list, kEnd, most);
}

// Replies with the first of `keys` that has elements, and with those that it takes from there.
absl::Status PopFromFirstList(Call& call, Args keys, ListEnd end, std::optional<size_t> most,
                              std::optional<Millis> timeout) {
  return PopFromFirst<List>(call, keys, timeout, [&](std::string_view key, Edit<List>& list) {
    call.reply().Array(2);
    call.reply().Bulk(key);
    return PopElements(call, list, end, most);
  });
}

template <ListEnd kEnd>
absl::Status BlockingListPop(Call& call) {
  ASSIGN_OR_RETURN(const Millis timeout, TimeoutInSeconds(call.args().back(), call.now()));
  return PopFromFirstList(call, call.args(1).first(call.size() - 2), kEnd, std::nullopt, timeout);
}

absl::Status ListMultiPop(Call& call) {
  ASSIGN_OR_RETURN(const MultiPop pop, MultiPop::Parse(call, "left", "right"));
  const ListEnd end = pop.from_last ? ListEnd::kBack : ListEnd::kFront;
  return PopFromFirstList(call, pop.keys, end, pop.count, pop.timeout);
}

absl::Status RotateList(Call& call, Edit<List>& list, ListEnd from, ListEnd to) {
  const std::string item(list->Peek(from).view());
  // The push comes first, or a replica would see the list become empty and delete it with its TTL.
  list->Push(to, item, list.context());
  list->Drop(from, 1, list.context());
  list.Report(PushEvent(to));
  list.Report(PopEvent(from));
  return call.reply().Bulk(item);
}

absl::Status MoveElement(Call& call, ListEnd from, ListEnd to) {
  const bool waits = call.command().has(kBlocking);
  Millis timeout = 0;
  if (waits) {
    ASSIGN_OR_RETURN(timeout, TimeoutInSeconds(call.args().back(), call.now()));
  }
  ASSIGN_OR_RETURN(Edit<List> source, call.EditExisting<List>(call.key(1)));
  if (!source) {
    if (!waits || !call.can_block()) return call.reply().Null();
    return call.Block({.keys = call.args(1).first(1), .type = Type::kList, .timeout = timeout});
  }
  if (call[1] == call[2]) return RotateList(call, source, from, to);
  ASSIGN_OR_RETURN(Edit<List> target, call.EditOrCreate<List>(call.key(2)));
  target->Push(to, source->Peek(from).view(), target.context());
  target.Report(PushEvent(to));
  return PopElements(call, source, from, std::nullopt);
}

absl::Status LMove(Call& call) {
  ASSIGN_OR_RETURN(const ListEnd from, ListEndArgument(call[3]));
  ASSIGN_OR_RETURN(const ListEnd to, ListEndArgument(call[4]));
  return MoveElement(call, from, to);
}

absl::Status RPopLPush(Call& call) { return MoveElement(call, ListEnd::kBack, ListEnd::kFront); }

}  // namespace

void AddListPopCommands(CommandTable& table) {
  using enum ListEnd;
  constexpr CommandFlags kMoves = kWrite | kDenyOom;
  const KeySpecs source_and_target = Keys(1, kPops) + Keys(2, kInserts);
  // clang-format off
  table.Add(Group::kList, {
    {"lpop", ListPop<kFront>, Arity(-2), kWrite | kFast, Keys(1, kPops), "key [count]",
     "Takes elements from the front of a list."},
    {"rpop", ListPop<kBack>, Arity(-2), kWrite | kFast, Keys(1, kPops), "key [count]",
     "Takes elements from the back of a list."},
    {"blpop", BlockingListPop<kFront>, Arity(-3), kWrite | kBlocking, KeyRange(1, -2, kPops),
     "key [key ...] timeout", "Takes the first element of a list, waiting for one if need be."},
    {"brpop", BlockingListPop<kBack>, Arity(-3), kWrite | kBlocking, KeyRange(1, -2, kPops),
     "key [key ...] timeout", "Takes the last element of a list, waiting for one if need be."},
    {"lmpop", ListMultiPop, Arity(-4), kWrite, CountedKeys(1, kPops),
     "numkeys key [key ...] <LEFT | RIGHT> [COUNT count]",
     "Takes elements from the first list that has any."},
    {"blmpop", ListMultiPop, Arity(-5), kWrite | kBlocking, CountedKeys(2, kPops),
     "timeout numkeys key [key ...] <LEFT | RIGHT> [COUNT count]",
     "Takes elements from the first list that has any, waiting if none has."},
    {"lmove", LMove, Arity(5), kMoves, source_and_target,
     "source destination <LEFT | RIGHT> <LEFT | RIGHT>",
     "Moves an element from an end of one list to an end of another."},
    {"blmove", LMove, Arity(6), kMoves | kBlocking, source_and_target,
     "source destination <LEFT | RIGHT> <LEFT | RIGHT> timeout",
     "Moves an element between lists, waiting for one if need be."},
    {"rpoplpush", RPopLPush, Arity(3), kMoves, source_and_target, "source destination",
     "Moves the last element of one list to the front of another."},
    {"brpoplpush", RPopLPush, Arity(4), kMoves | kBlocking, source_and_target,
     "source destination timeout",
     "Moves the last element of one list to the front of another, waiting for one if need be."},
  });
  // clang-format on
}

}  // namespace spillway
