#include "persistence/persistence_commands.h"

#include "session/server_call.h"

namespace spillway {
namespace {

absl::Status CheckLasting(const Persistence& persistence) {
  if (persistence.lasting()) return absl::OkStatus();
  return Error("ERR This server keeps data in memory only: set `appendonly yes` or a `save` rule");
}

absl::Status ReplyBegun(ServerCall& call, std::string_view work) {
  const bool in_transaction = call.mode() == Call::Mode::kNested;
  return call.reply().Simple(
      fmt::format("Background {} {}", work, in_transaction ? "scheduled" : "started"));
}

absl::Status CheckEnabled(const Saver& saver) {
  return saver.enabled() ? absl::OkStatus() : Error("ERR There is no file to save to");
}

absl::Status Save(ServerCall& call, Saver& saver) {
  RETURN_IF_ERROR(CheckEnabled(saver));
  saver.SaveAndReply(
      call, Saver::Cause::kSave, [](ReplyWriter& reply, const absl::Status& outcome) {
        return outcome.ok() ? reply.Ok() : reply.Error(fmt::format("ERR {}", Message(outcome)));
      });
  return absl::OkStatus();
}

absl::Status BackgroundSave(ServerCall& call, Saver& saver) {
  ArgumentReader options(call.args(1));
  // SCHEDULE changes nothing, since saves are always queued.
  const bool cancels = !options.Take("schedule") && options.Take("cancel");
  if (!options.done()) return SyntaxError();
  if (cancels) {
    if (!saver.in_progress())
      return Error("ERR Background saving is currently not in progress or scheduled");
    saver.CancelBackgroundSaves();
    return call.reply().Simple("Background saving cancelled");
  }
  if (saver.in_progress()) return Error("ERR Background save already in progress");
  RETURN_IF_ERROR(CheckEnabled(saver));
  saver.snapshotter().Submit(call, saver.MakeJob(Saver::Cause::kBackgroundSave));
  return ReplyBegun(call, "saving");
}

// As in Redis, under a `save` rule FLUSHALL also empties the RDB file. The keys stay deleted even
// if that save fails.
absl::Status SaveAfterFlush(ServerCall& call, Saver& saver, ReplicationState& state) {
  if (!saver.has_rules() || state.has(ReplicationState::kLoadingData)) return call.reply().Ok();
  saver.CancelBackgroundSaves();
  if (!call.can_block()) {
    saver.snapshotter().Submit(saver.MakeJob(Saver::Cause::kRule));
    return call.reply().Ok();
  }
  saver.SaveAndReply(call, Saver::Cause::kFlush,
                     [](ReplyWriter& reply, const absl::Status&) { return reply.Ok(); });
  return absl::OkStatus();
}

absl::Status LastSave(ServerCall& call, Saver& saver) {
  return call.reply().Integer(saver.last_time() / 1000);
}

absl::Status BackgroundCompact(ServerCall& call, Persistence& persistence) {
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
    {"bgsave", With(BackgroundSave, saver), Arity(-1), kSaves | kExclusive, NoKeys(),
     "[SCHEDULE | CANCEL]", "Starts what SAVE does, and does not wait."},
    {"lastsave", With(LastSave, saver), Arity(1), kAnyTime | kFast | kAclAdmin | kAclDangerous,
     NoKeys(), "", "Returns the time at which the RDB file was last saved."},
    {"bgrewriteaof", With(BackgroundCompact, persistence), Arity(1), kSaves, NoKeys(), "",
     "Compacts the data file in the background."},
  });
  // clang-format on
  services.finish_flushall = With(SaveAfterFlush, saver, services.replication_state);
  AddPersistenceInfo(persistence, saver, services);
}

}  // namespace spillway
