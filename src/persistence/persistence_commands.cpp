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

absl::Status Save(Call& call, Persistence& persistence) {
  RETURN_IF_ERROR(CheckLasting(persistence));
  const absl::Status saved = persistence.backend().housekeeper().CheckpointNow();
  return saved.ok() ? call.reply().Ok() : Error("ERR {}", Message(saved));
}

absl::Status BackgroundSave(Call& call, Persistence& persistence) {
  ArgumentReader options(call.args(1));
  options.Take("schedule");  // it never has to wait its turn
  if (!options.done()) return SyntaxError();
  RETURN_IF_ERROR(CheckLasting(persistence));
  if (!persistence.backend().housekeeper().RequestCheckpoint())
    return Error("ERR Background save already in progress");
  return ReplyBegun(call, "saving");
}

absl::Status LastSave(Call& call, Persistence& persistence) {
  return call.reply().Integer(persistence.backend().housekeeper().last_checkpoint_time() / 1000);
}

absl::Status BackgroundCompact(Call& call, Persistence& persistence) {
  if (persistence.backend().file() == nullptr) return CheckLasting(persistence);
  if (!persistence.backend().housekeeper().compactor().Request()) {
    return Error("ERR Background append only file rewriting already in progress");
  }
  return ReplyBegun(call, "append only file rewriting");
}

std::string_view StatusWord(bool ok) { return ok ? "ok" : "err"; }

// Under Redis's names, a checkpoint stands for a snapshot and a compaction for a rewrite.
void ReportFile(Call& call, InfoFields& fields, Persistence& persistence) {
  FileBackend& backend = persistence.backend();
  Housekeeper& housekeeper = backend.housekeeper();
  const CompactionFigures& compaction = housekeeper.compactor().figures();
  const std::shared_ptr<DataFile> file = backend.file();
  const bool requested = housekeeper.compactor().requested();
  const int64_t unindexed = file == nullptr ? 0 : file->tail_size().records;

  // Clients wait for these to be zero, and requests are served throughout warm-up.
  fields.Set("loading", 0);
  fields.Set("async_loading", 0);
  fields.Set("rdb_changes_since_last_save",
             persistence.lasting() ? unindexed : call.transaction().SumCounters().changes);
  fields.Set("rdb_bgsave_in_progress", int{housekeeper.checkpoint_requested()});
  fields.Set("rdb_last_save_time", housekeeper.last_checkpoint_time() / 1000);
  fields.Set("rdb_last_bgsave_status", StatusWord(housekeeper.checkpoint_failure().ok()));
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

void AddPersistenceCommands(Persistence& persistence, Services& services) {
  const auto with = [&](auto handler) {
    return [handler, &persistence](Call& call) { return handler(call, persistence); };
  };
  constexpr CommandFlags kSaves = kAdmin | kNoScript | kNoAsyncLoading;
  // clang-format off
  services.commands.Add(Group::kServer, {
    {"save", with(Save), Arity(1), kSaves | kNoMulti, NoKeys(), "",
     "Syncs the data file and writes a checkpoint."},
    {"bgsave", with(BackgroundSave), Arity(-1), kSaves, NoKeys(), "[SCHEDULE]",
     "Does what SAVE does, in the background."},
    {"lastsave", with(LastSave), Arity(1), kAnyTime | kFast | kAclAdmin | kAclDangerous, NoKeys(), "",
     "Returns the time of the last checkpoint."},
    {"bgrewriteaof", with(BackgroundCompact), Arity(1), kSaves, NoKeys(), "",
     "Compacts the data file in the background."},
  });
  // clang-format on
  services.info.Add("Persistence",
                    [&](Call& call, InfoFields& fields) { ReportFile(call, fields, persistence); });
  services.info.Add("Tiers", ReportTiers);
  FileBackend& backend = persistence.backend();
  backend.ReportSpikesTo(services.latency);
  services.info.OnReset([&backend](Call&) {
    backend.sync_durations().Reset();
    backend.fetch_durations().Reset();
  });
}

}  // namespace spillway
