// Commands that read or replace whole strings.

#include <optional>
#include <string>
#include <string_view>

#define XXH_INLINE_ALL
#include <fmt/core.h>
#include <xxhash.h>

#include "base/status.h"
#include "base/text/text.h"
#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/expiry_arguments.h"
#include "commands/common/overwrites.h"
#include "commands/common/repeat_budget.h"

namespace spillway {
namespace {

constexpr KeyEvent kSetEvent{EventClass::kString, "set"};

// Replaces a key's value. The key is looked up a second time only if the "overwritten" or
// "type_changed" notification is enabled.
[[gnu::always_inline]] inline void ReplaceString(Call& call, const Key& key, std::string_view value,
                                                 const KeyEvent& event, const Expiry& expiry = {}) {
  if (call.settings().notify_keyspace_events.get().tells_of_overwrites()) [[unlikely]] {
    Overwritten(call, key).Announce(Type::kString);
  }
  call.SetString(key, value, event, expiry);
}

// What DIGEST replies: the 64-bit XXH3 of a string, as 16 hexadecimal digits.
std::string DigestOfString(std::string_view value) {
  return fmt::format("{:016x}", XXH3_64bits(value.data(), value.size()));
}

// IFEQ, IFNE, IFDEQ or IFDNE: what a string must be for SET or DELEX to act.
struct ValueCondition {
  // Returns nothing if `option` is not one of the four conditions.
  static std::optional<ValueCondition> Of(std::string_view option, std::string_view operand);

  bool SameKindAs(const ValueCondition& other) const {
    return by_digest == other.by_digest && wants_equal == other.wants_equal;
  }
  // A missing value satisfies only IFNE and IFDNE.
  absl::StatusOr<bool> HoldsFor(std::optional<std::string_view> value) const;

  bool by_digest;
  bool wants_equal;
  std::string_view operand;
};

std::optional<ValueCondition> ValueCondition::Of(std::string_view option,
                                                 std::string_view operand) {
  if (EqualsIgnoreCase(option, "ifeq")) return ValueCondition{false, true, operand};
  if (EqualsIgnoreCase(option, "ifne")) return ValueCondition{false, false, operand};
  if (EqualsIgnoreCase(option, "ifdeq")) return ValueCondition{true, true, operand};
  if (EqualsIgnoreCase(option, "ifdne")) return ValueCondition{true, false, operand};
  return std::nullopt;
}

absl::StatusOr<bool> ValueCondition::HoldsFor(std::optional<std::string_view> value) const {
  if (!value) return !wants_equal;
  if (!by_digest) return (*value == operand) == wants_equal;
  if (operand.size() != 16) return Error("ERR must be exactly 16 hexadecimal characters");
  return EqualsIgnoreCase(operand, DigestOfString(*value)) == wants_equal;
}

// The options of SET. MSETEX has the same, except GET and the conditions on the value.
struct SetOptions {
  std::optional<bool> must_exist;  // XX or NX
  std::optional<ValueCondition> condition;
  bool get = false;
  bool keep_ttl = false;
  ExpiryOption expiry;
};

// Takes one of the options that SET and MSETEX share.
bool TakeSetOption(ArgumentReader& options, SetOptions& set) {
  if (set.must_exist != true && options.Take("nx")) {
    set.must_exist = false;
  } else if (set.must_exist != false && options.Take("xx")) {
    set.must_exist = true;
  } else if (!set.expiry.form && options.Take("keepttl")) {
    set.keep_ttl = true;
  } else {
    return !set.keep_ttl && set.expiry.Take(options);
  }
  return true;
}

// As in Redis, NX or XX may follow a condition on the value, but not precede one.
bool TakeValueCondition(ArgumentReader& options, SetOptions& set) {
  const Args rest = options.rest();
  if (rest.size() < 2 || set.must_exist.has_value()) return false;
  const std::optional<ValueCondition> condition = ValueCondition::Of(rest[0], rest[1]);
  if (!condition || (set.condition && !set.condition->SameKindAs(*condition))) return false;
  set.condition = condition;
  options = ArgumentReader(rest.subspan(2));
  return true;
}

absl::StatusOr<SetOptions> ParseSetOptions(Args args) {
  SetOptions set;
  for (ArgumentReader options(args); !options.done();) {
    if (TakeSetOption(options, set) || TakeValueCondition(options, set)) continue;
    if (!options.Take("get")) return SyntaxError();
    set.get = true;
  }
  return set;
}

bool ExistenceAllowsSet(Call& call, Key key, const SetOptions& set) {
  return !set.must_exist.has_value() || call.Exists(key, Access::kWrite) == *set.must_exist;
}

absl::StatusOr<bool> SetConditionsHold(Call& call, const SetOptions& set) {
  if (!ExistenceAllowsSet(call, call.key(), set)) return false;
  if (!set.condition) return true;
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key(), Access::kWrite));
  return set.condition->HoldsFor(value);
}

absl::Status Get(Call& call) {
  ASSIGN_OR_RETURN(const auto& value, call.FindString(call.key()));
  // BulkOrNull is avoided here, since it would copy the optional and stall the processor.
  return value ? call.reply().Bulk(*value) : call.reply().Null();
}

absl::Status SetWithOptions(Call& call) {
  ASSIGN_OR_RETURN(const SetOptions set, ParseSetOptions(call.args(3)));
  ASSIGN_OR_RETURN(const std::optional<Millis> expiry_time, set.expiry.Time(call));
  if (set.get) RETURN_IF_ERROR(Get(call));
  ASSIGN_OR_RETURN(const bool holds, SetConditionsHold(call, set));
  if (holds && expiry_time && call.HasPassed(*expiry_time)) {
    call.Delete(call.key());
  } else if (holds) {
    ReplaceString(call, call.key(), call[2], kSetEvent, {set.keep_ttl, expiry_time});
  }
  if (set.get) return absl::OkStatus();
  return holds ? call.reply().Ok() : call.reply().Null();
}

absl::Status SetCommand(Call& call) {
  if (call.size() > 3) return SetWithOptions(call);
  ReplaceString(call, call.key(), call[2], kSetEvent);
  return call.reply().Ok();
}

// What SET does to its key depends on its options.
void FindSetKey(Args args, KeyVisitor visit) {
  if (args.size() == 3) return visit(1, kOverwrites);
  const absl::StatusOr<SetOptions> set = ParseSetOptions(args.subspan(3));
  if (set.ok() && set->get) return visit(1, kReadsAndUpdates);
  visit(1, set.ok() && set->condition ? kUpdates : kOverwrites);
}

absl::Status SetNx(Call& call) {
  const bool absent = !call.Exists(call.key(), Access::kWrite);
  if (absent) call.SetString(call.key(), call[2], kSetEvent);
  return call.reply().Integer(absent);
}

template <const TimeForm& kForm>
absl::Status SetEx(Call& call) {
  ASSIGN_OR_RETURN(const auto expiry_time, ExpiryOption{kForm, call[2]}.Time(call));
  ReplaceString(call, call.key(), call[3], kSetEvent, Expiry::At(expiry_time));
  return call.reply().Ok();
}

absl::Status GetSet(Call& call) {
  RETURN_IF_ERROR(Get(call));
  ReplaceString(call, call.key(), call[2], kSetEvent);
  return absl::OkStatus();
}

absl::Status GetDel(Call& call) {
  RETURN_IF_ERROR(Get(call));
  call.Delete(call.key());
  return absl::OkStatus();
}

absl::Status GetEx(Call& call) {
  ExpiryOption option;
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
  ASSIGN_OR_RETURN(const std::optional<Millis> expiry_time, option.Time(call));
  call.reply().Bulk(*value);
  if (expiry_time && call.HasPassed(*expiry_time)) {
    call.Delete(call.key());
  } else if (expiry_time) {
    call.SetExpiryTime(call.key(), expiry_time, {EventClass::kGeneric, "expire"});
  } else if (persist && call.ExpiryTimeOf(call.key())) {
    call.SetExpiryTime(call.key(), std::nullopt, {EventClass::kGeneric, "persist"});
  }
  return absl::OkStatus();
}

absl::Status DelIfEq(Call& call) {
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key(), Access::kWrite));
  return call.reply().Integer(value == call[2] && call.Delete(call.key()));
}

absl::Status DelEx(Call& call) {
  if (call.size() == 2) return call.reply().Integer(call.Delete(call.key()));
  if (call.size() != 4) return WrongArityError(call.command().name);
  const std::optional<KeyInfo> info = call.Inspect(call.key(), Access::kRead);
  if (!info) return call.reply().Integer(0);
  if (info->type != Type::kString) {
    return Error("ERR Key should be of string type if conditions are specified");
  }
  const std::optional<ValueCondition> condition = ValueCondition::Of(call[2], call[3]);
  if (!condition) return Error("ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE");
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key(), Access::kProbe));
  ASSIGN_OR_RETURN(const bool holds, condition->HoldsFor(value));
  return call.reply().Integer(holds && call.Delete(call.key()));
}

// Only a condition makes DELEX look at the value.
void FindDelExKey(Args args, KeyVisitor visit) {
  const bool compares = args.size() > 2 && ValueCondition::Of(args[2], "");
  visit(1, compares ? kRemoves : kKeyRM | kKeyDelete);
}

absl::Status DigestCommand(Call& call) {
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key()));
  return value ? call.reply().Bulk(DigestOfString(*value)) : call.reply().Null();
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
  for (size_t i = 1; i < call.size(); i += 2)
    ReplaceString(call, call.key(i), call[i + 1], kSetEvent);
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

absl::Status MSetEx(Call& call) {
  ASSIGN_OR_RETURN(const size_t count,
                   IntegerInRange(call[1], 1, INT32_MAX, "ERR invalid numkeys value"));
  const size_t end = 2 + 2 * count;
  if (end > call.size()) return Error("ERR wrong number of key-value pairs");
  SetOptions set;
  for (ArgumentReader options(call.args(end)); !options.done();) {
    // Valkey takes an option twice, and passes on the first as it is and the last as PXAT.
    if (TimeForm::OfOption(options.Peek()) && call.is_replayed()) set.expiry = {};
    if (!TakeSetOption(options, set)) return SyntaxError();
  }
  ASSIGN_OR_RETURN(const std::optional<Millis> expiry_time, set.expiry.Time(call));
  for (size_t i = 2; i < end; i += 2) {
    if (!ExistenceAllowsSet(call, call.key(i), set)) return call.reply().Integer(0);
  }
  for (size_t i = 2; i < end; i += 2) {
    ReplaceString(call, call.key(i), call[i + 1], kUnnamedEvent, {set.keep_ttl, expiry_time});
    // Unlike SET, this command notifies of "expire" before "set".
    call.Notify(call.key(i), {EventClass::kString, "set", false});
  }
  return call.reply().Integer(1);
}

}  // namespace

void AddStringCommands(CommandTable& table) {
  constexpr CommandFlags kStores = kWrite | kDenyOom;
  KeySpecs counted_pairs = CountedKeys(1, kOverwrites);
  counted_pairs.specs.front().step = 2;
  // clang-format off
  table.Add(Group::kString, {
    {"get", Get, Arity(2), kReadOnly | kFast, Keys(1, kReads), "key", "Returns a string."},
    {"set", SetCommand, Arity(-3), kStores | kBrief,
     Keys(1, kReadsAndUpdates | kKeyVariableFlags).FoundBy(FindSetKey),
     "key value [NX | XX | IFEQ ifeq-value | IFNE ifne-value | IFDEQ ifdeq-digest | "
     "IFDNE ifdne-digest] [GET] [EX seconds | PX milliseconds | EXAT unix-time-seconds | "
     "PXAT unix-time-milliseconds | KEEPTTL]",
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
     "PERSIST]", "Returns a string and changes its TTL."},
    {"delifeq", DelIfEq, Arity(3), kWrite | kFast, Keys(1, kPops), "key value",
     "Deletes a key if it holds the given string."},
    {"delex", DelEx, Arity(-2), kWrite | kFast,
     Keys(1, kRemoves | kKeyVariableFlags).FoundBy(FindDelExKey),
     "key [IFEQ ifeq-value | IFNE ifne-value | IFDEQ ifdeq-digest | IFDNE ifdne-digest]",
     "Deletes a key, if its string or that string's digest is or is not the given one."},
    {"digest", DigestCommand, Arity(2), kReadOnly | kFast, Keys(1, kReads), "key",
     "Returns the XXH3 hash of a string."},
    {"mget", MGet, Arity(-2), kReadOnly | kFast, KeyRange(1, -1, kReads), "key [key ...]",
     "Returns several strings."},
    {"mset", MSet, Arity(-3), kStores, KeyRange(1, -1, kOverwrites, 2), "key value [key value ...]",
     "Stores several strings at once."},
    {"msetnx", MSetNx, Arity(-3), kStores, KeyRange(1, -1, kKeyOW | kKeyInsert, 2),
     "key value [key value ...]", "Stores several strings if none of their keys exists."},
    {"msetex", MSetEx, Arity(-4), kStores, counted_pairs,
     "numkeys key value [key value ...] [NX | XX] [EX seconds | PX milliseconds | "
     "EXAT unix-time-seconds | PXAT unix-time-milliseconds | KEEPTTL]",
     "Stores several strings with one TTL."},
  });
  // clang-format on
}

}  // namespace spillway
