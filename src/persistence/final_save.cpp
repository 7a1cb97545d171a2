#include "persistence/final_save.h"

#include <filesystem>
#include <future>
#include <memory>
#include <system_error>
#include <utility>

#include "persistence/aof_export.h"

namespace spillway {

absl::Status FinalSave::Run(const std::function<bool()>& wants_rdb) {
  // A failure comes up again when the data file is closed, and makes the RDB file more needed.
  if (persistence_.lasting()) persistence_.backend().Sync().IgnoreError();
  absl::Status written = WriteFiles(wants_rdb);
  complete_ = written.ok();
  // Now, while clients can still connect: one that sees the server gone may restore a backup.
  if (persistence_.lasting()) persistence_.SurveyRedisFiles();
  return written;
}

void FinalSave::RecordStop() {
  using enum RedisFilesRecord::State;
  if (!complete_) return;
  const TransactionScope scope(transaction_, services_.engine.all_shards());
  persistence_.RecordRedisFiles(transaction_,
                                wrote_rdb_ && saver_.unsaved_changes() == 0 ? kSaved : kClosed);
}

absl::Status FinalSave::WriteFiles(const std::function<bool()>& wants_rdb) {
  wrote_rdb_ = false;
  saver_.CancelBackgroundSaves();
  // A replica that is loading has only a part of the data.
  if (services_.replication_state.has(ReplicationState::kLoadingData)) return absl::OkStatus();
  if (wants_rdb()) {
    const absl::Status saved = WriteAndWait([&] {
      SnapshotJob job = saver_.Order(Saver::Cause::kStop);
      job.wanted = wants_rdb;
      return job;
    });
    wrote_rdb_ = saved.ok();
    if (wants_rdb()) RETURN_IF_ERROR(saved);
  }
  // Under appendonly, Redis would start empty from an RDB file alone, and then overwrite it.
  const bool has_aof = persistence_.redis_files().Find(Fingerprint::Kind::kAof).has_value();
  if (!persistence_.settings().appendonly || !(has_aof || wrote_rdb_)) {
    if (persistence_.lasting() && !wrote_rdb_) {
      logger_.Log(LogLevel::kNotice,
                  "Only {} has all the data, and Redis cannot read it. SHUTDOWN SAVE would leave "
                  "files for Redis",
                  persistence_.paths().data_file);
    }
    return absl::OkStatus();
  }
  return ExportAof(persistence_, transaction_, logger_, [this](const std::string& path) {
    return wrote_rdb_ ? CopyRdbTo(path) : WriteAndWait([&] { return SnapshotJob{.path = path}; });
  });
}

absl::Status FinalSave::WriteAndWait(const std::function<SnapshotJob()>& make_job) {
  const auto outcome = std::make_shared<std::promise<absl::Status>>();
  std::future<absl::Status> result = outcome->get_future();
  {
    const TransactionScope scope(transaction_, services_.engine.all_shards());
    SnapshotJob job = make_job();
    job.done = [outcome, finish = std::move(job.done)](Transaction& transaction, const auto& dump) {
      finish(transaction, dump);
      outcome->set_value(dump.status());
    };
    saver_.snapshotter().Submit(std::move(job));
  }
  return result.get();
}

// A hard link would be quicker, but copying a backup over the RDB file would then change both.
absl::Status FinalSave::CopyRdbTo(const std::string& path) {
  const std::string& rdb = persistence_.paths().redis.rdb;
  if (std::error_code error; !std::filesystem::copy_file(rdb, path, error))
    return Error("Could not copy {} to {}: {}", rdb, path, error.message());
  ASSIGN_OR_RETURN(const std::unique_ptr<File> copy,
                   persistence_.files().Open(path, FileSystem::Mode::kWrite));
  return copy->Sync();
}

}  // namespace spillway
