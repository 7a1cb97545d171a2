// Commands on named keys of any type.

#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/overwrites.h"

namespace spillway {
namespace {

absl::Status SameObjectError() { return Error("ERR source and destination objects are the same"); }

// Large values are always freed in the background, so this serves UNLINK too.
absl::Status Del(Call& call) {
  size_t deleted = 0;
  for (size_t i = 1; i < call.size(); ++i) deleted += call.Delete(call.key(i)) ? 1 : 0;
  return call.reply().Integer(deleted);
}

absl::Status CountExisting(Database& database, Call& call, Access access) {
  size_t found = 0;
  for (size_t i = 1; i < call.size(); ++i) found += database.Exists(call.key(i), access) ? 1 : 0;
  return call.reply().Integer(found);
}

absl::Status ExistsCommand(Call& call) { return CountExisting(call, call, Access::kPeek); }

absl::Status Touch(Call& call) {
  Database despite_no_touch = call.Numbered(call.index());
  return CountExisting(despite_no_touch, call, Access::kRead);
}

absl::Status TypeCommand(Call& call) {
  const std::optional<KeyInfo> info = call.Inspect(call.key(), Access::kPeek);
  return call.reply().Simple(info ? TypeName(info->type) : "none");
}

// Moves a key's value and expiry time to another name or database.
absl::Status Transfer(Database& from, Key source, std::string_view from_event, Database& to,
                      Key target, std::string_view to_event) {
  RETURN_IF_ERROR(from.Move(source, to, target));
  // As in Redis, both events come after the target key's "new" event.
  from.Notify(source, {EventClass::kGeneric, from_event});
  to.Notify(target, {EventClass::kGeneric, to_event});
  return absl::OkStatus();
}

absl::StatusOr<bool> RenameKey(Call& call, bool overwrite) {
  const std::optional<KeyInfo> source = call.Inspect(call.key(1), Access::kWrite);
  if (!source) return NoSuchKeyError();
  if (call[1] == call[2] || (!overwrite && call.Exists(call.key(2)))) return false;
  const Overwritten target(call, call.key(2));
  RETURN_IF_ERROR(Transfer(call, call.key(1), "rename_from", call, call.key(2), "rename_to"));
  target.Announce(source->type);
  return true;
}

absl::Status Rename(Call& call) {
  RETURN_IF_ERROR(RenameKey(call, /*overwrite=*/true).status());
  return call.reply().Ok();
}

absl::Status RenameNx(Call& call) {
  ASSIGN_OR_RETURN(const bool renamed, RenameKey(call, /*overwrite=*/false));
  return call.reply().Integer(renamed);
}

absl::Status MoveCommand(Call& call) {
  ASSIGN_OR_RETURN(Database target, call.DatabaseNumbered(call[2]));
  if (target.index() == call.index()) return SameObjectError();
  const Key key = call.key();
  if (!call.Exists(key, Access::kWrite) || target.Exists(key)) return call.reply().Integer(0);
  RETURN_IF_ERROR(Transfer(call, key, "move_from", target, key, "move_to"));
  return call.reply().Integer(1);
}

absl::Status CopyCommand(Call& call) {
  int db = call.index();
  bool replace = false;
  for (ArgumentReader options(call.args(3)); !options.done();) {
    if (options.Take("replace")) {
      replace = true;
    } else if (options.Take("db", 1)) {
      ASSIGN_OR_RETURN(const Database chosen, call.DatabaseNumbered(options.Next()));
      db = chosen.index();
    } else {
      return SyntaxError();
    }
  }
  if (db == call.index() && call[1] == call[2]) return SameObjectError();
  Database target = call.Numbered(db);
  if (!call.Exists(call.key(1), Access::kRead) || (!replace && target.Exists(call.key(2)))) {
    return call.reply().Integer(0);
  }
  if (const std::optional<Footprint> source = call.Measure(call.key(1), Access::kProbe))
    RETURN_IF_ERROR(call.CheckRoomFor(source->bytes));
  const Overwritten replaced(target, call.key(2));
  call.Copy(call.key(1), target, call.key(2), {EventClass::kGeneric, "copy_to"});
  replaced.Announce(call.Inspect(call.key(1))->type);
  return call.reply().Integer(1);
}

}  // namespace

void AddKeyCommands(CommandTable& table) {
  constexpr CommandFlags kRenames = kWrite | kAddsName | kIgnoresValues;
  const auto db_of_move = [](Args, size_t index) { return index == 2; };
  // COPY takes its option DB any number of times.
  const auto db_of_copy = [](Args args, size_t index) {
    return index >= 4 && EqualsIgnoreCase(args[index - 1], "db");
  };
  // clang-format off
  table.Add(Group::kGeneric, {
    {"del", Del, Arity(-2), kWrite | kBrief, KeyRange(1, -1, kKeyRM | kKeyDelete),
     "key [key ...]", "Deletes keys."},
    {"unlink", Del, Arity(-2), kWrite | kFast, KeyRange(1, -1, kKeyRM | kKeyDelete),
     "key [key ...]", "Deletes keys, as DEL does."},
    {"exists", ExistsCommand, Arity(-2),
     kReadOnly | kFast | kIgnoresValues, KeyRange(1, -1, kKeyRO),
     "key [key ...]", "Counts those of the keys that exist."},
    {"touch", Touch, Arity(-2), kReadOnly | kFast | kIgnoresValues, KeyRange(1, -1, kKeyRO),
     "key [key ...]", "Marks keys as just used, and counts those that exist."},
    {"type", TypeCommand, Arity(2), kReadOnly | kFast | kIgnoresValues, Keys(1, kKeyRO), "key",
     "Returns the type of a key's value."},
    {"rename", Rename, Arity(3), kRenames, Keys(1, kPops) + Keys(2, kOverwrites), "key newkey",
     "Renames a key, in place of any that has the new name."},
    {"renamenx", RenameNx, Arity(3), kRenames | kFast,
     Keys(1, kPops) + Keys(2, kKeyOW | kKeyInsert), "key newkey",
     "Renames a key if the new name is free."},
    {"move", MoveCommand, Arity(3), kRenames | kFast | kCrossesDatabases, Keys(1, kReadsAndUpdates),
     "key db", "Moves a key to another database.", {.is_database = db_of_move}},
    {"copy", CopyCommand, Arity(-3), kWrite | kDenyOom | kCrossesDatabases,
     Keys(1, kReads) + Keys(2, kOverwrites), "source destination [DB destination-db] [REPLACE]",
     "Copies a key's value and TTL.", {.is_database = db_of_copy, .copied_key = 1}},
  });
  // clang-format on
}

}  // namespace spillway
