#include "persistence/final_save.h"

#include <algorithm>
#include <filesystem>
#include <functional>
#include <future>
#include <memory>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include <absl/cleanup/cleanup.h>

#include "backends/file/format/draft_file.h"
#include "base/text/text.h"
#include "formats/foreign_file.h"

namespace spillway {
namespace {

namespace fs = std::filesystem;

// The parts of the new append-only file. Redis would make the empty increment itself, but under a
// name that an old part may still have after a crash.
struct NewParts {
  NewParts(FileSystem& files, const RedisPaths& paths) {
    for (int number = 1; manifest.empty() || files.Exists(base) || files.Exists(increment);
         ++number) {
      const std::string stem = fmt::format("{}.{}", paths.aof_name, number);
      base = fs::path(paths.aof_folder) / (stem + ".base.rdb");
      increment = fs::path(paths.aof_folder) / (stem + ".incr.aof");
      manifest = fmt::format("file {1} seq {0} type b\nfile {2} seq {0} type i\n", number,
                             AsWord(base.filename()), AsWord(increment.filename()));
    }
  }

  static std::string AsWord(const std::string& name) {
    return SplitWords(name) == std::vector{name} ? name : Quoted(name);
  }

  fs::path base;
  fs::path increment;
  std::string manifest;
};

// Whether the parts are a base that Spillway wrote, and nothing that Redis has added.
bool IsEarlierExport(FileSystem& files, const std::vector<std::string>& parts) {
  constexpr uint64_t kHeaderSize = 64;
  std::error_code error;
  if (parts.size() != 2 || !fs::is_empty(parts[1], error)) return false;
  const absl::StatusOr<std::unique_ptr<File>> base = files.Open(parts[0], FileSystem::Mode::kRead);
  std::string header(kHeaderSize, '\0');
  return base.ok() && (*base)->Read(0, header).ok() &&
         header.find("spillway-ver") != std::string::npos;
}

absl::Status FileFailure(const std::error_code& error, std::string_view verb,
                         const fs::path& path) {
  if (!error) return absl::OkStatus();
  return Error("Could not {} {}: {}", verb, path.string(), error.message());
}

absl::Status WriteSmallFile(FileSystem& files, const std::string& path, std::string_view text) {
  DraftFile draft(files, path, /*scratch=*/false);
  ASSIGN_OR_RETURN(const std::unique_ptr<File> file, draft.Create());
  RETURN_IF_ERROR(file->Write(0, text));
  RETURN_IF_ERROR(draft.PutInPlace(*file));
  return files.SyncDirectoryOf(path);
}

// Writes a new append-only file for Redis. Its base is the RDB file that `write_base` writes and
// syncs at the given path. The replaced files are kept in a subfolder, unless they came from an
// earlier export. A crash leaves either the old append-only file or the new one. The caller holds
// no shard.
absl::Status ExportAof(Persistence& persistence, Transaction& transaction, Logger& logger,
                       const std::function<absl::Status(const std::string& path)>& write_base) {
  FileSystem& files = persistence.files();
  const RedisPaths& paths = persistence.paths().redis;
  const std::string manifest = paths.manifest();
  const auto old = persistence.redis_files().Find(Fingerprint::Kind::kAof);
  // The parts of a manifest that cannot be read stay where they are.
  const std::vector<std::string> old_parts =
      old ? ListForeignParts(files, old->path).value_or(std::vector<std::string>())
          : std::vector<std::string>();
  const bool keeps_old = old && !IsEarlierExport(files, old_parts);

  std::error_code error;
  const bool made_folder = fs::create_directory(paths.aof_folder, error);
  RETURN_IF_ERROR(FileFailure(error, "create", paths.aof_folder));
  const NewParts parts(files, paths);
  absl::Cleanup undo = [&] {
    fs::remove(parts.base, error);
    fs::remove(parts.increment, error);
    if (made_folder) fs::remove(paths.aof_folder, error);
  };
  RETURN_IF_ERROR(write_base(parts.base));
  RETURN_IF_ERROR(WriteSmallFile(files, parts.increment, ""));
  if (old) CopyMode(old->path, {parts.base, parts.increment});
  RETURN_IF_ERROR(files.SyncDirectoryOf(paths.aof_folder));

  const fs::path aside =
      UnusedName(files, paths.aof_folder + "/original", transaction.engine().clock().Now());
  if (keeps_old) {
    if (fs::create_directory(aside, error) && old->path == manifest)
      fs::copy_file(manifest, aside / fs::path(manifest).filename(), error);
    RETURN_IF_ERROR(FileFailure(error, "keep the append-only file in", aside));
  }
  {
    ASSIGN_OR_RETURN(const std::unique_ptr<File> base,
                     files.Open(parts.base, FileSystem::Mode::kRead));
    RETURN_IF_ERROR(persistence.ExpectRedisFile(transaction, Fingerprint::Kind::kAof, *base));
  }
  std::move(undo).Cancel();  // even after a failure, the manifest may name the new parts
  RETURN_IF_ERROR(WriteSmallFile(files, manifest, parts.manifest));
  CopyMode(parts.base, {manifest});
  persistence.ConfirmRedisFile(transaction);

  // An old part that cannot be moved or removed is in no manifest, and does no harm.
  for (const fs::path part : old_parts) {
    if (keeps_old) {
      fs::rename(part, aside / part.filename(), error);
    } else {
      fs::remove(part, error);
    }
  }
  logger.Log(
      LogLevel::kNotice, "Wrote all the data to {} for Redis{}", manifest,
      keeps_old ? fmt::format(". The files that it had are kept in {}", aside.string()) : "");
  return absl::OkStatus();
}

}  // namespace

absl::Status FinalSave::Run(const std::function<bool()>& wants_rdb) {
  // A failed sync is reported when the data file is closed, and the RDB file is then needed all the
  // more.
  if (persistence_.lasting()) persistence_.backend().Sync().IgnoreError();
  absl::Status written = WriteFiles(wants_rdb);
  complete_ = written.ok();
  // Survey now, while clients can still connect: whoever sees the server gone may restore a backup.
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
  // A server that is loading has only a part of the data.
  if (services_.replication_state.has(ReplicationState::kLoadingData)) return absl::OkStatus();
  if (wants_rdb()) {
    const absl::Status saved = WriteAndWait([&] {
      SnapshotJob job = saver_.MakeJob(Saver::Cause::kStop);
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
    job.done = [outcome, finish = std::move(job.done)](Transaction& transaction,
                                                       const auto& rdb_file) {
      finish(transaction, rdb_file);
      outcome->set_value(rdb_file.status());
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
