// Commands that write or read hash fields, and in the same step change their TTLs.

#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/repeat_budget.h"
#include "commands/hash/field_arguments.h"
#include "types/hash/hash.h"

namespace spillway {
namespace {

// The arguments of HSETEX or HGETEX.
struct FieldRequest {
  Args fields;  // for HSETEX, each name is followed by its value
  std::optional<Millis> expiry_time;
  bool keep_ttl = false;
  bool persist = false;
  std::optional<bool> fields_must_exist;  // FXX or FNX
  std::optional<bool> key_must_exist;     // Valkey's XX or NX
};

class FieldRequestParser {
 public:
  FieldRequestParser(const Call& call, bool sets)
      : call_(call), words_(call.args(2)), sets_(sets) {}

  absl::StatusOr<FieldRequest> Parse() {
    while (!words_.done()) RETURN_IF_ERROR(TakeOption());
    if (request_.fields.empty()) return MissingFieldsError();
    return request_;
  }

 private:
  absl::Status TakeOption() {
    const std::string_view word = words_.Next();
    const auto is = [&](std::string_view option) { return EqualsIgnoreCase(word, option); };
    if (is("fields")) return TakeFields();
    if (const std::optional<TimeForm> form = TimeForm::OfOption(word)) return TakeTime(*form);
    if (is(sets_ ? "keepttl" : "persist")) {
      RETURN_IF_ERROR(CheckNoTtlOption());
      (sets_ ? request_.keep_ttl : request_.persist) = true;
    } else if (sets_ && (is("fxx") || is("fnx"))) {
      if (request_.fields_must_exist.has_value()) {
        return Error("ERR Only one of FXX or FNX arguments can be specified");
      }
      request_.fields_must_exist = is("fxx");
    } else if (sets_ && (is("xx") || is("nx"))) {
      if (request_.key_must_exist == is("nx")) return SyntaxError();
      request_.key_must_exist = is("xx");
    } else {
      return UnknownFieldOptionError(word);
    }
    return absl::OkStatus();
  }

  absl::Status TakeFields() {
    if (!request_.fields.empty()) return RepeatedFieldsError();
    if (words_.done()) return WrongArityError(call_.command().name);
    ASSIGN_OR_RETURN(request_.fields,
                     TakeCountedFields(words_, sets_ ? 2 : 1, "ERR invalid number of fields"));
    return absl::OkStatus();
  }

  absl::Status TakeTime(TimeForm form) {
    RETURN_IF_ERROR(CheckNoTtlOption());
    if (words_.done()) return Error("ERR missing expire time");
    const std::string_view amount = words_.Next();
    if (call_.is_replayed() && IsOverruled()) return absl::OkStatus();
    ASSIGN_OR_RETURN(request_.expiry_time, ParseFieldExpiryTime(call_, amount, form));
    return absl::OkStatus();
  }

  // Valkey takes an option twice, checks only the last one's amount, and passes on both.
  bool IsOverruled() const {
    for (const std::string_view word : words_.rest()) {
      if (EqualsIgnoreCase(word, "fields")) break;
      if (TimeForm::OfOption(word)) return true;
    }
    return false;
  }

  absl::Status CheckNoTtlOption() const {
    if (request_.keep_ttl && call_.is_replayed()) return absl::OkStatus();
    if (!request_.expiry_time && !request_.keep_ttl && !request_.persist) return absl::OkStatus();
    return Error("ERR Only one of EX, PX, EXAT, PXAT or {} arguments can be specified",
                 sets_ ? "KEEPTTL" : "PERSIST");
  }

  const Call& call_;
  ArgumentReader words_;
  bool sets_;
  FieldRequest request_;
};

bool FieldConditionsHold(const FieldRequest& request, const Edit<Hash>& hash) {
  if (request.key_must_exist == hash.is_new()) return false;
  if (!request.fields_must_exist.has_value()) return true;
  for (size_t i = 0; i < request.fields.size(); i += 2) {
    if (hash->Find(request.fields[i]).has_value() != *request.fields_must_exist) return false;
  }
  return true;
}

absl::Status HSetEx(Call& call) {
  ASSIGN_OR_RETURN(const FieldRequest request, FieldRequestParser(call, /*sets=*/true).Parse());
  ASSIGN_OR_RETURN(Edit<Hash> hash, call.EditOrCreate<Hash>(call.key()));
  if (!FieldConditionsHold(request, hash)) return call.reply().Integer(0);
  const Args fields = request.fields;
  for (size_t i = 0; i < fields.size(); i += 2) {
    request.keep_ttl ? hash->Update(fields[i], fields[i + 1], hash.context())
                     : hash->Put(fields[i], fields[i + 1], hash.context());
  }
  const ChangedFields changed = ChangedFields::OfPairs(fields);
  changed.Report(hash, "hset");
  if (const std::optional<Millis> time = request.expiry_time) {
    const bool deletes = call.HasPassed(*time);
    for (size_t i = 0; i < fields.size(); i += 2) {
      deletes ? hash->Remove(fields[i], hash.context())
              : hash->ExpireAt(fields[i], *time, hash.context());
    }
    changed.Report(hash, deletes ? "hdel" : "hexpire");
  }
  return call.reply().Integer(1);
}

absl::Status PopFields(Call& call, Edit<Hash>& hash, Args names) {
  ChangedFields changed;
  call.reply().Array(names.size());
  for (const std::string_view name : names) {
    const std::optional<Field> field = hash ? hash->Find(name) : std::nullopt;
    field ? call.reply().Bulk(field->value()) : call.reply().Null();
    if (field && hash->Remove(name, hash.context())) changed.Add(name);
  }
  changed.Report(hash, "hdel");
  return absl::OkStatus();
}

absl::Status HGetDel(Call& call) {
  ASSIGN_OR_RETURN(Edit<Hash> hash, call.EditExisting<Hash>(call.key()));
  ASSIGN_OR_RETURN(const Args names, ParseFieldList(call.args(2)));
  return PopFields(call, hash, names);
}

absl::Status HGetEx(Call& call) {
  ASSIGN_OR_RETURN(Edit<Hash> hash, call.EditExisting<Hash>(call.key()));
  ASSIGN_OR_RETURN(const FieldRequest request, FieldRequestParser(call, /*sets=*/false).Parse());
  const std::optional<Millis> time = request.expiry_time;
  if (time && call.HasPassed(*time)) return PopFields(call, hash, request.fields);

  std::optional<Field> field;  // may hold the digits that its value points to
  const auto find = [&](std::string_view name) {
    field = hash ? hash->Find(name) : std::nullopt;
    return field ? std::optional(field->value()) : std::nullopt;
  };
  RETURN_IF_ERROR(ReplyWithEach(call, request.fields, find, find));
  if (!hash || (!time && !request.persist)) return absl::OkStatus();
  ChangedFields changed;
  for (const std::string_view name : request.fields) {
    if (time ? hash->ExpireAt(name, *time, hash.context()) : hash->Persist(name, hash.context())) {
      changed.Add(name);
    }
  }
  changed.Report(hash, time ? "hexpire" : "hpersist");
  return absl::OkStatus();
}

}  // namespace

void AddHashFieldsWithTtlCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kHash, {
    {"hsetex", HSetEx, Arity(-6), kWrite | kDenyOom | kFast, Keys(1, kUpdates),
     "key [NX | XX] [FNX | FXX] [EX seconds | PX milliseconds | EXAT unix-time-seconds | "
     "PXAT unix-time-milliseconds | KEEPTTL] FIELDS numfields field value [field value ...]",
     "Stores fields in a hash, and sets their TTL."},
    {"hgetex", HGetEx, Arity(-5), kWrite | kFast, Keys(1, kReadsAndUpdates),
     "key [EX seconds | PX milliseconds | EXAT unix-time-seconds | PXAT unix-time-milliseconds | "
     "PERSIST] FIELDS numfields field [field ...]",
     "Returns the values of fields, and changes their TTL."},
    {"hgetdel", HGetDel, Arity(-5), kWrite | kFast, Keys(1, kPops),
     "key FIELDS numfields field [field ...]", "Returns the values of fields, and deletes them."},
  });
  // clang-format on
}

}  // namespace spillway
