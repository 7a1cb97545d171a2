// The Persistence and Tiers sections of INFO.

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <string_view>

#include "engine/change.h"
#include "engine/database_upkeep.h"
#include "engine/tiers/damaged_key.h"
#include "persistence/persistence_commands.h"
#include "session/server_call.h"
#include "stats/info_sections.h"

namespace spillway {
namespace {

std::string_view StatusWord(bool ok) { return ok ? "ok" : "err"; }

// Clients wait for `loading` to be zero, so warm-up, during which requests are served, does not set
// it.
void ReportLoading(InfoFields& fields, const ReplicationState& state, Millis now) {
  const bool loading = state.has(ReplicationState::kLoadingData);
  fields.Set("loading", int{loading});
  fields.Set("async_loading", 0);
  if (!loading) return;
  const LoadProgress& progress = state.load_progress;
  const double share = progress.share();
  const double seconds = static_cast<double>(now - progress.start_time) / 1000;
  const double seconds_left = share == 0 ? 1 : std::ceil(seconds * (1 - share) / share);
  fields.Set("loading_start_time", progress.start_time / 1000);
  fields.Set("loading_total_bytes", progress.total_bytes.get());
  fields.Set("loading_rdb_used_mem", progress.rdb_used_memory.get());
  fields.Set("loading_loaded_bytes", progress.loaded_bytes.get());
  fields.Set("loading_loaded_perc", fmt::format("{:.2f}", 100 * share));
  fields.Set("loading_eta_seconds", static_cast<int64_t>(std::max(seconds_left, 0.0)));
}

// Compaction is reported in Redis's fields for an append-only file rewrite.
void ReportFile(InfoFields& fields, Persistence& persistence) {
  FileBackend& backend = persistence.backend();
  Housekeeper& housekeeper = backend.housekeeper();
  const CompactionStats& compaction = housekeeper.compactor().stats();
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
  fields.Set("file_write_usec", backend.write_micros());
  if (!persistence.lasting()) return;
  const HistorySummary history = backend.history().Summarize(checkpoint.catalog.timeline);
  // Rounded up, so that the time is one that can be reached.
  fields.Set("rewind_earliest_time", (history.earliest_time + 999) / 1000);
  fields.Set("rewind_last_flush_time", history.last_flush_time / 1000);
  fields.Set("rewind_history_files", history.files);
  fields.Set("rewind_history_bytes", history.bytes);
}

void ReportTiers(ServerCall& call, InfoFields& fields) {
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

// Counts the damaged keys and libraries, and names the first few of each. Every shard is locked.
void ReportDamage(Transaction& transaction, InfoFields& fields) {
  constexpr size_t kMostNamed = 20;
  size_t keys = 0;
  size_t libraries = 0;
  // Set here as well, so that the counts come before the names.
  fields.Set("damaged_keys", keys);
  fields.Set("damaged_libraries", libraries);
  for (int db = 0; db < transaction.engine().databases(); ++db) {
    DatabaseUpkeep(transaction, db).ForEachDamagedKey([&](std::string_view name, const KeyInfo&) {
      if (keys < kMostNamed) {
        fields.Set(fmt::format("damaged_key{}", keys),
                   fmt::format("db={},name={}", db, PrintableName(name)));
      }
      ++keys;
    });
  }
  const std::string prefix = fmt::format("{}{}", kDamagedPrefix, kLibraryPrefix);
  for (const auto& [name, value] : transaction.engine().metadata()) {
    if (!name.starts_with(prefix)) continue;
    if (libraries < kMostNamed) {
      fields.Set(fmt::format("damaged_library{}", libraries),
                 PrintableName(name.substr(prefix.size())));
    }
    ++libraries;
  }
  fields.Set("damaged_keys", keys);
  fields.Set("damaged_libraries", libraries);
}

}  // namespace

void AddPersistenceInfo(Persistence& persistence, Saver& saver, Services& services) {
  services.info.Add("Persistence", [&](ServerCall& call, InfoFields& fields) {
    ReportLoading(fields, services.replication_state, call.now());
    saver.Report(fields);
    ReportFile(fields, persistence);
    ReportDamage(call.transaction(), fields);
  });
  services.info.Add("Tiers", ReportTiers);
  FileBackend& backend = persistence.backend();
  backend.ReportSpikesTo(services.latency);
  services.info.OnReset([&backend](ServerCall&) {
    backend.sync_durations().Reset();
    backend.fetch_durations().Reset();
  });
}

}  // namespace spillway
