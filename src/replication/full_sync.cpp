// The methods of PrimarySession that replace this server's data with a primary's dump.

#include <array>
#include <memory>

#include <absl/cleanup/cleanup.h>

#include "persistence/importer.h"
#include "replication/primary_session.h"

namespace spillway {

// The dump goes to a file first, so that the old data is served, and kept, until all of it is here.
absl::Status PrimarySession::SyncFully() {
  Persistence& persistence = context_.persistence;
  Services& services = context_.services;
  Transaction& transaction = replayer_.dispatcher().transaction();
  {
    const TransactionScope scope(transaction, services.engine.all_shards());
    persistence.set_syncing(true);
    state_.stage = LinkState::Stage::kSyncing;
  }
  const absl::Cleanup done = [&] { persistence.set_syncing(false); };
  const bool lasting = persistence.lasting();
  DraftFile draft(persistence.files(), persistence.unfinished_sync_path(), /*scratch=*/false);
  ASSIGN_OR_RETURN(const std::unique_ptr<File> file,
                   lasting ? draft.Create() : persistence.CreateScratchFile());
  RETURN_IF_ERROR(ReceiveDump(*file));

  {
    const TransactionScope scope(transaction, services.engine.all_shards());
    RETURN_IF_ERROR(replayer_.Pause(0));
    services.standing.Set(Standing::kLoadingData, true);  // the role cannot change from here on
  }
  hub_.Forget();
  state_.lacks_data = true;
  absl::Status loaded = lasting ? KeepForRestart(draft, *file) : absl::OkStatus();
  if (loaded.ok()) loaded = LoadDump(*file);
  // The server is stopping, and its next start loads the dump again.
  if (absl::IsCancelled(loaded)) return loaded;
  // Until that file is gone a restart would load it, so the data must not move on.
  if (lasting) RETURN_IF_ERROR(context_.persistence.RemoveKeptDump());
  if (loaded.ok()) hub_.StartAt(*dump_position_);
  state_.lacks_data = !loaded.ok();
  services.standing.Set(Standing::kLoadingData, false);
  return loaded;
}

// It is framed by its length, or else by a mark that is announced before it and repeated after.
absl::Status PrimarySession::ReceiveDump(File& file) {
  constexpr std::string_view kMarked = "$EOF:";
  ASSIGN_OR_RETURN(const std::string header, peer_->ReadLine());
  const std::string mark = header.starts_with(kMarked) ? header.substr(kMarked.size()) : "";
  const int64_t size = header.starts_with('$') ? ParseInteger(header.substr(1)).value_or(0) : 0;
  if (mark.empty() && size <= 0) return Error("it sends {} in place of a dump", header);
  state_.dump_size = size;

  ByteBuffer& input = peer_->input();
  for (uint64_t received = 0;;) {
    // What may be the start of the mark stays in the input.
    const size_t count = mark.empty() ? std::min(input.size(), size - received)
                                      : input.size() - std::min(input.size(), mark.size());
    RETURN_IF_ERROR(file.Write(received, input.view().substr(0, count)));
    input.DropFront(count);
    state_.dump_received = received += count;
    state_.heard_at = Now();
    if (mark.empty() ? std::cmp_equal(received, size) : input.view() == mark) break;
    RETURN_IF_ERROR(peer_->Receive());
  }
  input.DropFront(mark.size());
  return absl::OkStatus();
}

// A start that finds this file loads it, since the data file may hold only a part of it.
absl::Status PrimarySession::KeepForRestart(DraftFile& draft, File& dump) {
  Persistence& persistence = context_.persistence;
  RETURN_IF_ERROR(draft.PutInPlace(dump));
  return persistence.files().SyncDirectoryOf(persistence.unfinished_sync_path());
}

absl::Status PrimarySession::LoadDump(File& file) {
  constexpr int64_t kMicrosBetweenSignsOfLife = 1'000'000;
  const int64_t started = SteadyMicros();
  Importer importer(replayer_, [&, reassured = started](double) mutable {
    if (SteadyMicros() - reassured < kMicrosBetweenSignsOfLife) return absl::OkStatus();
    reassured = SteadyMicros();
    peer_->SendBytes("\n").IgnoreError();  // or the primary would give up; the load goes on anyway
    return replayer_.Pause(0);
  });
  RETURN_IF_ERROR(DropAllData());
  const absl::Status loaded = importer.Import(file, /*is_log=*/false);
  if (!loaded.ok()) {
    RETURN_IF_ERROR(DropAllData());
    return absl::DataLossError(fmt::format("its dump does not load: {}", Message(loaded)));
  }
  replayer_.session().db = dump_position_->db = importer.stream_db();
  context_.logger.Log(LogLevel::kNotice, "Loaded the primary's dump in {} ms",
                      (SteadyMicros() - started) / 1000);
  return absl::OkStatus();
}

// It waits out a full disk, since clients must never see a part of the data.
absl::Status PrimarySession::DropAllData() {
  constexpr Millis kRetryPause = 1000;
  using Words = std::array<std::string_view, 2>;
  for (const Words& command : {Words{"FLUSHALL", "ASYNC"}, Words{"FUNCTION", "FLUSH"}}) {
    while (!replayer_.Run(command).ok()) RETURN_IF_ERROR(replayer_.Pause(kRetryPause));
  }
  return absl::OkStatus();
}

}  // namespace spillway
