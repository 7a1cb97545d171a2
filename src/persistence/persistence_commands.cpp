#include "persistence/persistence_commands.h"

#include "commands/call.h"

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

std::string_view StatusWord(bool ok) { return ok ? "ok" : "err"; }

// Under Redis's names, a compaction stands for a rewrite.
void ReportFile(InfoFields& fields, Persistence& persistence) {
  FileBackend& backend = persistence.backend();
  Housekeeper& housekeeper = backend.housekeeper();
  const CompactionFigures& compaction = housekeeper.compactor().figures();
  const std::shared_ptr<DataFile> file = backend.file();
  const bool requested = housekeeper.compactor().requested();

  fields.Set("aof_enabled", int{persistence.settings().appendonly});
  fields.Set("aof_rewrite_in_progress", int{requested || compaction.running});
  fields.Set("aof_rewrite_scheduled", 0);
  fields.Set("aof_rewrites", compaction.completed.get());
  fields.Set("aof_last_rewrite_time_sec",
             compaction.last_micros < 0 ? -1 : compaction.last_micros / 1'000'000);
  fields.Set("aof_last_bgrewrite_status", StatusWord(compaction.consecutive_failures == 0));
  fields.Set("aof_last_write_status", StatusWord(!backend.failing()));
  if (file == nullptr) {
    fields.Set("file_mode", "none");
    return;
  }
  fields.Set("file_mode", persistence.lasting() ? "lasting" : "scratch");
  const Checkpoint checkpoint = file->last_checkpoint();
  fields.Set("file_last_checkpoint_time", housekeeper.last_checkpoint_time() / 1000);
  fields.Set("file_last_checkpoint_status", StatusWord(housekeeper.checkpoint_failure().ok()));
  fields.Set("aof_current_size", file->log().end());
  fields.Set("file_size", file->log().end());
  fields.Set("file_live_bytes", CompactedSize(checkpoint));
  fields.Set("file_dead_bytes", DeadBytes(checkpoint));
  fields.Set("file_tail_bytes", file->tail_size().bytes);
}

void ReportTiers(Call& call, InfoFields& fields) {
  Transaction& transaction = call.transaction();
  DatabaseSize total;
  for (int db = 0; db < transaction.engine().databases(); ++db) {
    const DatabaseSize size = Database(transaction, db).Size();
    total.keys += size.keys;
    total.cold_keys += size.cold_keys;
    total.unloaded_keys += size.unloaded_keys;
  }
  const KeyspaceCounters counters = transaction.SumCounters();
  fields.Set("hot_keys", total.keys - total.cold_keys - total.unloaded_keys);
  fields.Set("cold_keys", total.cold_keys);
  fields.Set("unloaded_keys", total.unloaded_keys);
  const WarmUp& warm_up = transaction.engine().warm_up();
  fields.Set("warming_up", int{warm_up.running() && warm_up.failure().ok()});
  fields.Set("spills", counters.spills);
  fields.Set("fetches", counters.fetches);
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
  services.info.Add("Persistence", [&](Call& call, InfoFields& fields) {
    // Clients wait for these to be zero, and requests are served throughout warm-up.
    fields.Set("loading", int{call.services().standing.has(Standing::kLoadingData)});
    fields.Set("async_loading", 0);
    saver.Report(call, fields);
    ReportFile(fields, persistence);
  });
  services.info.Add("Tiers", ReportTiers);
  FileBackend& backend = persistence.backend();
  backend.ReportSpikesTo(services.latency);
  services.info.OnReset([&backend](Call&) {
    backend.sync_durations().Reset();
    backend.fetch_durations().Reset();
  });
}

}  // namespace spillway
