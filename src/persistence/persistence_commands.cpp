#include "persistence/persistence_commands.h"

#include "commands/call.h"
#include "persistence/persistence_info.h"

namespace spillway {
namespace {

absl::Status CheckLasting(const Persistence& persistence) {
  if (persistence.lasting()) return absl::OkStatus();
  return Error("ERR This server keeps data in memory only: set `appendonly yes` or a `save` rule");
}

absl::Status ReplyBegun(Call& call, std::string_view work) {
  const bool in_transaction = call.mode() == Call::Mode::kNested;
  return call.reply().Simple(
      fmt::format("Background {} {}", work, in_transaction ? "scheduled" : "started"));
}

absl::Status Save(Call& call, Saver& saver) {
  return saver.StartAndWait(
      call, [](const absl::Status&) {},
      [](ReplyWriter& reply, const absl::Status& outcome) {
        return outcome.ok() ? reply.Ok() : reply.Error(fmt::format("ERR {}", Message(outcome)));
      });
}

absl::Status BackgroundSave(Call& call, Saver& saver) {
  ArgumentReader options(call.args(1));
  options.Take("schedule");  // it waits its turn anyway
  if (!options.done()) return SyntaxError();
  if (saver.in_progress()) return Error("ERR Background save already in progress");
  RETURN_IF_ERROR(saver.Start(call, [](const absl::Status&) {}));
  return ReplyBegun(call, "saving");
}

absl::Status LastSave(Call& call, Saver& saver) {
  return call.reply().Integer(saver.last_time() / 1000);
}

absl::Status BackgroundCompact(Call& call, Persistence& persistence) {
  if (persistence.backend().file() == nullptr) return CheckLasting(persistence);
  if (!persistence.backend().housekeeper().compactor().Request()) {
    return Error("ERR Background append only file rewriting already in progress");
  }
  return ReplyBegun(call, "append only file rewriting");
}

}  // namespace

void AddPersistenceCommands(Persistence& persistence, Saver& saver, Services& services) {
  constexpr CommandFlags kSaves = kAdmin | kNoScript | kNoAsyncLoading;
  // clang-format off
  services.commands.Add(Group::kServer, {
    {"save", With(Save, saver), Arity(1), kSaves | kNoMulti | kExclusive, NoKeys(), "",
     "Writes an RDB file and syncs the data file, while other clients go on."},
    {"bgsave", With(BackgroundSave, saver), Arity(-1), kSaves | kExclusive, NoKeys(), "[SCHEDULE]",
     "Starts what SAVE does, and does not wait."},
    {"lastsave", With(LastSave, saver), Arity(1), kAnyTime | kFast | kAclAdmin | kAclDangerous,
     NoKeys(), "", "Returns the time at which the last SAVE or BGSAVE succeeded."},
    {"bgrewriteaof", With(BackgroundCompact, persistence), Arity(1), kSaves, NoKeys(), "",
     "Compacts the data file in the background."},
  });
  // clang-format on
  AddPersistenceInfo(persistence, saver, services);
}

}  // namespace spillway
