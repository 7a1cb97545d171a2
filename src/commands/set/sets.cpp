// Commands on the members of a set.

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/collection_replies.h"
#include "types/set/set.h"

namespace spillway {
namespace {

constexpr KeyEvent kSaddEvent{EventClass::kSet, "sadd"};
constexpr KeyEvent kSremEvent{EventClass::kSet, "srem"};
constexpr KeyEvent kSpopEvent{EventClass::kSet, "spop"};

absl::StatusOr<size_t> AddSetMembers(Call& call, Key key, Args members) {
  ASSIGN_OR_RETURN(Edit<Set> set, call.EditOrCreate<Set>(key));
  const EditContext context = set.context();
  size_t added = 0;
  for (const std::string_view member : members) added += set->Add(member, context) ? 1 : 0;
  if (added > 0) set.Report(kSaddEvent);
  return added;
}

absl::Status SAdd(Call& call) {
  ASSIGN_OR_RETURN(const size_t added, AddSetMembers(call, call.key(), call.args(2)));
  return call.reply().Integer(added);
}

absl::Status SRem(Call& call) {
  ASSIGN_OR_RETURN(Edit<Set> set, call.EditExisting<Set>(call.key()));
  if (!set) return call.reply().Integer(0);
  const EditContext context = set.context();
  size_t removed = 0;
  for (const std::string_view member : call.args(2)) {
    removed += set->Remove(member, context) ? 1 : 0;
  }
  if (removed > 0) set.Report(kSremEvent);
  return call.reply().Integer(removed);
}

absl::Status SMove(Call& call) {
  ASSIGN_OR_RETURN(Edit<Set> source, call.EditExisting<Set>(call.key(1)));
  if (!source) return call.reply().Integer(0);
  if (call[1] == call[2]) return call.reply().Integer(source->Contains(call[3]));
  RETURN_IF_ERROR(call.Find<Set>(call.key(2), Access::kProbe).status());
  if (!source->Remove(call[3], source.context())) return call.reply().Integer(0);
  source.Report(kSremEvent);
  source.Close();
  RETURN_IF_ERROR(AddSetMembers(call, call.key(2), call.args(3)).status());
  return call.reply().Integer(1);
}

absl::Status SCard(Call& call) {
  ASSIGN_OR_RETURN(const Set* set, call.Find<Set>(call.key()));
  return call.reply().Integer(set == nullptr ? 0 : set->size());
}

absl::Status SIsMember(Call& call) {
  ASSIGN_OR_RETURN(const Set* set, call.Find<Set>(call.key()));
  return call.reply().Integer(set != nullptr && set->Contains(call[2]));
}

absl::Status SMIsMember(Call& call) {
  ASSIGN_OR_RETURN(const Set* set, call.Find<Set>(call.key()));
  call.reply().Array(call.args(2).size());
  for (const std::string_view member : call.args(2)) {
    call.reply().Integer(set != nullptr && set->Contains(member));
  }
  return absl::OkStatus();
}

absl::Status ReplyWithAllMembers(Call& call, const Set& set) {
  call.reply().Set(set.size());
  set.ForEach([&](std::string_view member) { call.reply().Bulk(member); });
  return absl::OkStatus();
}

absl::Status SMembers(Call& call) {
  ASSIGN_OR_RETURN(const Set* set, call.Find<Set>(call.key()));
  return set == nullptr ? call.reply().Set(0) : ReplyWithAllMembers(call, *set);
}

absl::Status SPopSeveral(Call& call) {
  ASSIGN_OR_RETURN(const size_t count, CountArgument(call[2]));
  ASSIGN_OR_RETURN(Edit<Set> set, call.EditExisting<Set>(call.key()));
  if (!set || count == 0) return call.reply().Set(0);
  if (count >= set->size()) {
    // Deleting the key lets a large set be freed in the background.
    RETURN_IF_ERROR(ReplyWithAllMembers(call, *set));
    set.Report(kSpopEvent);
    set.Close();
    call.Delete(call.key());
    return absl::OkStatus();
  }
  call.reply().Set(count);
  const EditContext context = set.context();
  for (size_t i = 0; i < count; ++i) call.reply().Bulk(set->Pop(call.random(), context));
  set.Report(kSpopEvent);
  return absl::OkStatus();
}

absl::Status SPop(Call& call) {
  if (call.size() > 3) return SyntaxError();
  if (call.size() == 3) return SPopSeveral(call);
  ASSIGN_OR_RETURN(Edit<Set> set, call.EditExisting<Set>(call.key()));
  if (!set) return call.reply().Null();
  call.reply().Bulk(set->Pop(call.random(), set.context()));
  set.Report(kSpopEvent);
  return absl::OkStatus();
}

absl::Status SRandSeveral(Call& call) {
  ASSIGN_OR_RETURN(RandomPicks picks, RandomPicks::Parse(call));
  ASSIGN_OR_RETURN(const Set* set, call.Find<Set>(call.key()));
  if (set == nullptr) return call.reply().Array(0);
  return picks.Reply(set->size(), [&](const Sampling& sampling) {
    set->Sample(sampling, [&](std::string_view member) { picks.Write(member); });
  });
}

absl::Status SRandMember(Call& call) {
  if (call.size() > 3) return SyntaxError();
  if (call.size() == 3) return SRandSeveral(call);
  ASSIGN_OR_RETURN(const Set* set, call.Find<Set>(call.key()));
  if (set == nullptr) return call.reply().Null();
  set->Sample({call.random()}, [&](std::string_view member) { call.reply().Bulk(member); });
  return absl::OkStatus();
}

absl::Status SScan(Call& call) {
  ASSIGN_OR_RETURN(const uint64_t cursor, CursorArgument(call[2]));
  ASSIGN_OR_RETURN(const Set* set, call.Find<Set>(call.key()));
  if (set == nullptr) return ScanPage::ReplyEmpty(call);
  ASSIGN_OR_RETURN(const ScanOptions scan, ScanPage::ParseOptions(call));
  ScanPage page(scan);
  return page.Reply(call, cursor, [&](uint64_t at) {
    return set->Scan(at, [&](std::string_view member) { page.Offer(member); });
  });
}

}  // namespace

void AddSetCommands(CommandTable& table) {
  const ArgumentRoles member = {.member = 2};
  // clang-format off
  table.Add(Group::kSet, {
    {"sadd", SAdd, Arity(-3), kWrite | kDenyOom | kFast, Keys(1, kInserts),
     "key member [member ...]", "Adds members to a set.", member},
    {"srem", SRem, Arity(-3), kWrite | kFast, Keys(1, kRemoves),
     "key member [member ...]", "Takes members out of a set.", member},
    {"smove", SMove, Arity(4), kWrite | kFast, Keys(1, kPops) + Keys(2, kInserts),
     "source destination member", "Takes a member out of one set and adds it to another."},
    {"scard", SCard, Arity(2), kReadOnly | kFast, Keys(1, kKeyRO), "key",
     "Counts the members of a set."},
    {"sismember", SIsMember, Arity(3), kReadOnly | kFast, Keys(1, kKeyRO),
     "key member", "Tells whether a set has a member.", member},
    {"smismember", SMIsMember, Arity(-3), kReadOnly | kFast, Keys(1, kReads),
     "key member [member ...]", "Tells which of several members a set has.", member},
    {"smembers", SMembers, Arity(2), kReadOnly, Keys(1, kReads), "key", "Returns a whole set."},
    {"spop", SPop, Arity(-2), kWrite | kFast, Keys(1, kPops), "key [count]",
     "Takes random members out of a set and returns them."},
    {"srandmember", SRandMember, Arity(-2), kReadOnly, Keys(1, kReads), "key [count]",
     "Picks members of a set at random; a negative count allows repeats."},
    {"sscan", SScan, Arity(-3), kReadOnly, Keys(1, kReads),
     "key cursor [MATCH pattern] [COUNT count]", "Returns a set a few members at a time."},
  });
  // clang-format on
}

}  // namespace spillway
