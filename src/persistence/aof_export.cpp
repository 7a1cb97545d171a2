#include "persistence/aof_export.h"

#include <algorithm>
#include <filesystem>
#include <memory>
#include <system_error>
#include <vector>

#include <absl/cleanup/cleanup.h>

#include "backends/file/format/draft_file.h"
#include "base/text/text.h"
#include "formats/foreign_file.h"
#include "persistence/replacing.h"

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

}  // namespace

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
  std::move(undo).Cancel();  // after a failure the manifest may name the new parts all the same
  RETURN_IF_ERROR(WriteSmallFile(files, manifest, parts.manifest));
  CopyMode(parts.base, {manifest});
  persistence.ConfirmRedisFile(transaction);

  // A part that stays is named by no manifest, and does no harm.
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

}  // namespace spillway
