// Commands that read or replace whole strings.

#include <optional>

#include "commands/call.h"
#include "commands/families/families.h"
#include "commands/families/repeat_budget.h"
#include "commands/families/time_form.h"

namespace spillway {
namespace {

constexpr KeyEvent kSetEvent{EventClass::kString, "set"};

// The EX, PX, EXAT or PXAT option of SET and GETEX.
struct DeadlineOption {
  // Takes one, unless another kind was taken before.
  bool Take(ArgumentReader& options) {
    const auto take = [&](std::string_view word, TimeForm candidate) {
      if ((form && form != candidate) || !options.Take(word, 1)) return false;
      form = candidate;
      amount = options.Next();
      return true;
    };
    return take("ex", kInSeconds) || take("px", kInMillis) || take("exat", kAtSeconds) ||
           take("pxat", kAtMillis);
  }

  absl::StatusOr<std::optional<Millis>> Deadline(const Call& call) const {
    if (!form) return std::optional<Millis>();
    ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(amount));
    const std::optional<Millis> deadline = form->ToDeadline(number, call.now());
    if (number > 0 && deadline) return deadline;
    return InvalidExpireTimeError(call.command().name);
  }

  std::optional<TimeForm> form;
  std::string_view amount;
};

struct SetOptions {
  enum class Condition : uint8_t { kAlways, kIfAbsent, kIfPresent, kIfEqual };

  Condition condition = Condition::kAlways;
  std::string_view expected;
  bool get = false;
  bool keep_deadline = false;
  DeadlineOption deadline;
};

absl::StatusOr<SetOptions> ParseSetOptions(Args args) {
  using enum SetOptions::Condition;
  SetOptions set;
  const auto may_be = [&](auto condition) {
    return set.condition == kAlways || set.condition == condition;
  };
  for (ArgumentReader options(args); !options.done();) {
    if (may_be(kIfAbsent) && options.Take("nx")) {
      set.condition = kIfAbsent;
    } else if (may_be(kIfPresent) && options.Take("xx")) {
      set.condition = kIfPresent;
    } else if (set.condition == kAlways && options.Take("ifeq", 1)) {
      set.condition = kIfEqual;
      set.expected = options.Next();
    } else if (options.Take("get")) {
      set.get = true;
    } else if (!set.deadline.form && options.Take("keepttl")) {
      set.keep_deadline = true;
    } else if (set.keep_deadline || !set.deadline.Take(options)) {
      return SyntaxError();
    }
  }
  return set;
}

absl::StatusOr<bool> SetConditionHolds(Call& call, const SetOptions& set) {
  using enum SetOptions::Condition;
  if (set.condition == kAlways) return true;
  if (set.condition != kIfEqual) {
    return call.Exists(call.key(), Access::kWrite) == (set.condition == kIfPresent);
  }
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key(), Access::kWrite));
  return value == set.expected;
}

absl::Status Get(Call& call) {
  ASSIGN_OR_RETURN(const auto& value, call.FindString(call.key()));
  // Not BulkOrNull, which would copy the result and stall the processor.
  return value ? call.reply().Bulk(*value) : call.reply().Null();
}

absl::Status SetWithOptions(Call& call) {
  ASSIGN_OR_RETURN(const SetOptions set, ParseSetOptions(call.args(3)));
  ASSIGN_OR_RETURN(const std::optional<Millis> deadline, set.deadline.Deadline(call));
  if (set.get) RETURN_IF_ERROR(Get(call));
  ASSIGN_OR_RETURN(const bool holds, SetConditionHolds(call, set));
  if (holds) call.SetString(call.key(), call[2], kSetEvent, {set.keep_deadline, deadline});
  if (set.get) return absl::OkStatus();
  return holds ? call.reply().Ok() : call.reply().Null();
}

absl::Status SetCommand(Call& call) {
  if (call.size() > 3) return SetWithOptions(call);
  call.SetString(call.key(), call[2], kSetEvent);
  return call.reply().Ok();
}

// What SET does to its key depends on its options.
void FindSetKey(Args args, KeyVisitor visit) {
  if (args.size() == 3) return visit(1, kOverwrites);
  const absl::StatusOr<SetOptions> set = ParseSetOptions(args.subspan(3));
  const bool reads = set.ok() && (set->get || set->condition == SetOptions::Condition::kIfEqual);
  visit(1, reads ? kReadsAndUpdates : kOverwrites);
}

absl::Status SetNx(Call& call) {
  const bool absent = !call.Exists(call.key(), Access::kWrite);
  if (absent) call.SetString(call.key(), call[2], kSetEvent);
  return call.reply().Integer(absent);
}

template <const TimeForm& kForm>
absl::Status SetEx(Call& call) {
  ASSIGN_OR_RETURN(const auto deadline, DeadlineOption{kForm, call[2]}.Deadline(call));
  call.SetString(call.key(), call[3], kSetEvent, Expiry::At(deadline));
  return call.reply().Ok();
}

absl::Status GetSet(Call& call) {
  RETURN_IF_ERROR(Get(call));
  call.SetString(call.key(), call[2], kSetEvent);
  return absl::OkStatus();
}

absl::Status GetDel(Call& call) {
  RETURN_IF_ERROR(Get(call));
  call.Delete(call.key());
  return absl::OkStatus();
}

absl::Status GetEx(Call& call) {
  DeadlineOption option;
  bool persist = false;
  for (ArgumentReader options(call.args(2)); !options.done();) {
    if (!option.form && options.Take("persist")) {
      persist = true;
    } else if (persist || !option.Take(options)) {
      return SyntaxError();
    }
  }
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key()));
  if (!value) return call.reply().Null();
  ASSIGN_OR_RETURN(const std::optional<Millis> deadline, option.Deadline(call));
  call.reply().Bulk(*value);
  if (deadline && call.HasPassed(*deadline)) {
    call.Delete(call.key());
  } else if (deadline) {
    call.SetDeadline(call.key(), deadline, {EventClass::kGeneric, "expire"});
  } else if (persist && call.DeadlineOf(call.key())) {
    call.SetDeadline(call.key(), std::nullopt, {EventClass::kGeneric, "persist"});
  }
  return absl::OkStatus();
}

absl::Status DelIfEq(Call& call) {
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key(), Access::kWrite));
  return call.reply().Integer(value == call[2] && call.Delete(call.key()));
}

absl::Status MGet(Call& call) {
  const auto finder = [&](Access access) {
    return [&call, access](std::string_view key) {
      return call.FindString(key, access).value_or(std::nullopt);
    };
  };
  return ReplyWithEach(call, call.args(1), finder(Access::kRead), finder(Access::kProbe));
}

void SetPairs(Call& call) {
  for (size_t i = 1; i < call.size(); i += 2) call.SetString(call.key(i), call[i + 1], kSetEvent);
}

absl::Status MSet(Call& call) {
  if (call.size() % 2 == 0) return WrongArityError(call.command().name);
  SetPairs(call);
  return call.reply().Ok();
}

absl::Status MSetNx(Call& call) {
  if (call.size() % 2 == 0) return WrongArityError(call.command().name);
  for (size_t i = 1; i < call.size(); i += 2) {
    if (call.Exists(call.key(i), Access::kWrite)) return call.reply().Integer(0);
  }
  SetPairs(call);
  return call.reply().Integer(1);
}

}  // namespace

void AddStringCommands(CommandTable& table) {
  constexpr CommandFlags kStores = kWrite | kDenyOom;
  // clang-format off
  table.Add(Group::kString, {
    {"get", Get, Arity(2), kReadOnly | kFast, Keys(1, kReads), "key", "Returns a string."},
    {"set", SetCommand, Arity(-3), kStores | kBrief,
     Keys(1, kReadsAndUpdates | kKeyVariableFlags).FoundBy(FindSetKey),
     "key value [NX | XX | IFEQ comparison-value] [GET] [EX seconds | PX milliseconds | "
     "EXAT unix-time-seconds | PXAT unix-time-milliseconds | KEEPTTL]",
     "Stores a string, in place of whatever the key held."},
    {"setnx", SetNx, Arity(3), kStores | kFast, Keys(1, kKeyOW | kKeyInsert), "key value",
     "Stores a string if the key is absent."},
    {"setex", SetEx<kInSeconds>, Arity(4), kStores, Keys(1, kOverwrites), "key seconds value",
     "Stores a string that expires after some seconds."},
    {"psetex", SetEx<kInMillis>, Arity(4), kStores, Keys(1, kOverwrites), "key milliseconds value",
     "Stores a string that expires after some milliseconds."},
    {"getset", GetSet, Arity(3), kStores | kFast, Keys(1, kReadsAndUpdates), "key value",
     "Stores a string and returns the one before it."},
    {"getdel", GetDel, Arity(2), kWrite | kFast, Keys(1, kPops), "key",
     "Returns a string and deletes its key."},
    {"getex", GetEx, Arity(-2), kWrite | kFast, Keys(1, kReadsAndUpdates),
     "key [EX seconds | PX milliseconds | EXAT unix-time-seconds | PXAT unix-time-milliseconds | "
     "PERSIST]", "Returns a string and changes its deadline."},
    {"delifeq", DelIfEq, Arity(3), kWrite | kFast, Keys(1, kPops), "key value",
     "Deletes a key if it holds the given string."},
    {"mget", MGet, Arity(-2), kReadOnly | kFast, KeyRange(1, -1, kReads), "key [key ...]",
     "Returns several strings."},
    {"mset", MSet, Arity(-3), kStores, KeyRange(1, -1, kOverwrites, 2), "key value [key value ...]",
     "Stores several strings at once."},
    {"msetnx", MSetNx, Arity(-3), kStores, KeyRange(1, -1, kKeyOW | kKeyInsert, 2),
     "key value [key value ...]", "Stores several strings if none of their keys exists."},
  });
  // clang-format on
}

}  // namespace spillway
