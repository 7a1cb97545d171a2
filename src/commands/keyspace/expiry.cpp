// Commands that set and read the expiry times of keys.

#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/expiry_arguments.h"

namespace spillway {
namespace {

absl::StatusOr<ExpireConditions> ParseExpireConditions(Args args) {
  ExpireConditions conditions;
  for (ArgumentReader options(args); !options.done();) {
    if (!conditions.TakeOne(options)) return Error("ERR Unsupported option {}", options.Peek());
  }
  if (conditions.if_none && (conditions.if_some || conditions.if_later || conditions.if_sooner)) {
    return Error("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (conditions.if_later && conditions.if_sooner) {
    return Error("ERR GT and LT options at the same time are not compatible");
  }
  return conditions;
}

template <const TimeForm& kForm>
absl::Status ExpireKey(Call& call) {
  ASSIGN_OR_RETURN(const ExpireConditions conditions, ParseExpireConditions(call.args(3)));
  ASSIGN_OR_RETURN(const int64_t amount, IntegerArgument(call[2]));
  const std::optional<Millis> expiry_time = kForm.ToExpiryTime(amount, call.now());
  if (!expiry_time) return InvalidExpireTimeError(call.command().name);

  const std::optional<KeyInfo> info = call.Inspect(call.key(), Access::kWrite);
  if (!info || !conditions.Allow(info->expiry_time, *expiry_time)) return call.reply().Integer(0);
  if (call.HasPassed(*expiry_time)) {
    call.Delete(call.key());
  } else {
    call.SetExpiryTime(call.key(), expiry_time, {EventClass::kGeneric, "expire"});
  }
  return call.reply().Integer(1);
}

template <const TimeForm& kForm>
absl::Status ReadExpiryTime(Call& call) {
  const std::optional<KeyInfo> info = call.Inspect(call.key(), Access::kPeek);
  if (!info) return call.reply().Integer(-2);
  if (!info->expiry_time) return call.reply().Integer(-1);
  const uint64_t millis = *info->expiry_time - (kForm.relative ? call.now() : 0);
  return call.reply().Integer((millis + kForm.unit / 2) / kForm.unit);
}

absl::Status Persist(Call& call) {
  const std::optional<KeyInfo> info = call.Inspect(call.key(), Access::kWrite);
  if (!info || !info->expiry_time) return call.reply().Integer(0);
  call.SetExpiryTime(call.key(), std::nullopt, {EventClass::kGeneric, "persist"});
  return call.reply().Integer(1);
}

}  // namespace

void AddExpiryCommands(CommandTable& table) {
  constexpr CommandFlags kSets = kWrite | kFast | kIgnoresValues;
  constexpr CommandFlags kTells = kReadOnly | kFast | kIgnoresValues;
  // clang-format off
  table.Add(Group::kGeneric, {
    {"expire", ExpireKey<kInSeconds>, Arity(-3), kSets, Keys(1, kUpdates),
     "key seconds [NX | XX | GT | LT]", "Makes a key expire after some seconds."},
    {"pexpire", ExpireKey<kInMillis>, Arity(-3), kSets, Keys(1, kUpdates),
     "key milliseconds [NX | XX | GT | LT]", "Makes a key expire after some milliseconds."},
    {"expireat", ExpireKey<kAtSeconds>, Arity(-3), kSets, Keys(1, kUpdates),
     "key unix-time-seconds [NX | XX | GT | LT]", "Makes a key expire at a time in seconds."},
    {"pexpireat", ExpireKey<kAtMillis>, Arity(-3), kSets, Keys(1, kUpdates),
     "key unix-time-milliseconds [NX | XX | GT | LT]",
     "Makes a key expire at a time in milliseconds."},
    {"ttl", ReadExpiryTime<kInSeconds>, Arity(2), kTells, Keys(1, kReads), "key",
     "Returns the seconds that a key has left."},
    {"pttl", ReadExpiryTime<kInMillis>, Arity(2), kTells, Keys(1, kReads), "key",
     "Returns the milliseconds that a key has left."},
    {"expiretime", ReadExpiryTime<kAtSeconds>, Arity(2), kTells, Keys(1, kReads), "key",
     "Returns a key's expiry time in seconds."},
    {"pexpiretime", ReadExpiryTime<kAtMillis>, Arity(2), kTells, Keys(1, kReads), "key",
     "Returns a key's expiry time in milliseconds."},
    {"persist", Persist, Arity(2), kSets, Keys(1, kUpdates), "key",
     "Removes a key's TTL."},
  });
  // clang-format on
}

}  // namespace spillway
