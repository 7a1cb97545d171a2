// Commands that set and read the expiry times of hash fields.

#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/expiry_arguments.h"
#include "commands/hash/field_arguments.h"
#include "types/hash/hash.h"

namespace spillway {
namespace {

// For every field, a command replies with a time or with one of these codes.
constexpr int64_t kFieldAbsent = -2;
constexpr int64_t kFieldHasNoExpiryTime = -1;
constexpr int64_t kFieldLeftAlone = 0;
constexpr int64_t kFieldChanged = 1;
constexpr int64_t kFieldDeleted = 2;

// Reads the conditions and the fields, which may come in either order.
absl::StatusOr<Args> ParseExpireFields(Args args, ExpireConditions& conditions) {
  Args names;
  for (ArgumentReader words(args); !words.done();) {
    if (conditions.TakeOne(words)) continue;
    if (!words.Take("fields")) return UnknownFieldOptionError(words.Peek());
    if (!names.empty()) return RepeatedFieldsError();
    if (words.rest().size() < 2) {
      return Error("ERR FIELDS requires at least numfields and one field argument");
    }
    ASSIGN_OR_RETURN(
        names, TakeCountedFields(words, 1, "ERR Parameter `numFields` should be greater than 0"));
  }
  if (names.empty()) return MissingFieldsError();
  // Redis allows one condition. Valkey also allows XX with GT or LT.
  const bool compares = conditions.if_later || conditions.if_sooner;
  if ((conditions.if_none && (conditions.if_some || compares)) ||
      (conditions.if_later && conditions.if_sooner)) {
    return Error("ERR Multiple condition flags specified");
  }
  return names;
}

template <const TimeForm& kForm>
absl::Status ExpireFields(Call& call) {
  ASSIGN_OR_RETURN(Edit<Hash> hash, call.EditExisting<Hash>(call.key()));
  ASSIGN_OR_RETURN(const Millis expiry_time, ParseFieldExpiryTime(call, call[2], kForm));
  ExpireConditions conditions;
  ASSIGN_OR_RETURN(const Args names, ParseExpireFields(call.args(3), conditions));

  const bool deletes = call.HasPassed(expiry_time);
  ChangedFields changed;
  call.reply().Array(names.size());
  for (const std::string_view name : names) {
    const std::optional<Field> field = hash ? hash->Find(name) : std::nullopt;
    if (!field || !conditions.Allow(field->expiry_time(), expiry_time)) {
      call.reply().Integer(field ? kFieldLeftAlone : kFieldAbsent);
      continue;
    }
    deletes ? hash->Remove(name, hash.context())
            : hash->ExpireAt(name, expiry_time, hash.context());
    call.reply().Integer(deletes ? kFieldDeleted : kFieldChanged);
    changed.Add(name);
  }
  changed.Report(hash, deletes ? "hdel" : "hexpire");
  return absl::OkStatus();
}

// A field's TTL or expiry time is rounded up, whereas a key's is rounded to the nearest unit.
int64_t FieldTime(const std::optional<Field>& field, TimeForm form, Millis now) {
  if (!field) return kFieldAbsent;
  if (!field->expiry_time()) return kFieldHasNoExpiryTime;
  return (*field->expiry_time() - (form.relative ? now : 0) + form.unit - 1) / form.unit;
}

template <const TimeForm& kForm>
absl::Status ReadFieldExpiryTimes(Call& call) {
  ASSIGN_OR_RETURN(const Hash* hash, call.Find<Hash>(call.key()));
  ASSIGN_OR_RETURN(const Args names, ParseFieldList(call.args(2)));
  call.reply().Array(names.size());
  for (const std::string_view name : names) {
    call.reply().Integer(hash == nullptr ? kFieldAbsent
                                         : FieldTime(hash->Find(name), kForm, call.now()));
  }
  return absl::OkStatus();
}

absl::Status HPersist(Call& call) {
  ASSIGN_OR_RETURN(Edit<Hash> hash, call.EditExisting<Hash>(call.key()));
  ASSIGN_OR_RETURN(const Args names, ParseFieldList(call.args(2)));
  ChangedFields changed;
  call.reply().Array(names.size());
  for (const std::string_view name : names) {
    if (hash && hash->Persist(name, hash.context())) {
      call.reply().Integer(kFieldChanged);
      changed.Add(name);
    } else {
      call.reply().Integer(hash && hash->Find(name) ? kFieldHasNoExpiryTime : kFieldAbsent);
    }
  }
  changed.Report(hash, "hpersist");
  return absl::OkStatus();
}

}  // namespace

void AddHashExpiryCommands(CommandTable& table) {
  constexpr CommandFlags kSchedules = kWrite | kFast;
  constexpr CommandFlags kLooks = kReadOnly | kFast;
  constexpr std::string_view kKeyAndFields = "key FIELDS numfields field [field ...]";
  // clang-format off
  table.Add(Group::kHash, {
    {"hexpire", ExpireFields<kInSeconds>, Arity(-6), kSchedules, Keys(1, kUpdates),
     "key seconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
     "Makes fields expire after some seconds."},
    {"hpexpire", ExpireFields<kInMillis>, Arity(-6), kSchedules, Keys(1, kUpdates),
     "key milliseconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
     "Makes fields expire after some milliseconds."},
    {"hexpireat", ExpireFields<kAtSeconds>, Arity(-6), kSchedules, Keys(1, kUpdates),
     "key unix-time-seconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
     "Makes fields expire at a time in seconds."},
    {"hpexpireat", ExpireFields<kAtMillis>, Arity(-6), kSchedules, Keys(1, kUpdates),
     "key unix-time-milliseconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
     "Makes fields expire at a time in milliseconds."},
    {"httl", ReadFieldExpiryTimes<kInSeconds>, Arity(-5), kLooks, Keys(1, kReads), kKeyAndFields,
     "Returns the seconds that fields have left."},
    {"hpttl", ReadFieldExpiryTimes<kInMillis>, Arity(-5), kLooks, Keys(1, kReads), kKeyAndFields,
     "Returns the milliseconds that fields have left."},
    {"hexpiretime", ReadFieldExpiryTimes<kAtSeconds>, Arity(-5), kLooks, Keys(1, kReads),
     kKeyAndFields, "Returns the expiry times of fields in seconds."},
    {"hpexpiretime", ReadFieldExpiryTimes<kAtMillis>, Arity(-5), kLooks, Keys(1, kReads),
     kKeyAndFields, "Returns the expiry times of fields in milliseconds."},
    {"hpersist", HPersist, Arity(-5), kWrite | kFast, Keys(1, kUpdates), kKeyAndFields,
     "Removes the TTLs of fields."},
  });
  // clang-format on
}

}  // namespace spillway
