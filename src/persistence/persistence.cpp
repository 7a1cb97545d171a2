#include "persistence/persistence.h"

#include <filesystem>
#include <system_error>
#include <utility>

namespace spillway {
namespace {

// FLUSHALL clears the file in the background, and the server may stop before it has.
bool HoldsOnlyDeadData(const FileBackend& backend) {
  constexpr uint64_t kLargestEmptyFile = 1024;
  const std::shared_ptr<DataFile> file = backend.file();
  if (file == nullptr || file->log().end() <= kLargestEmptyFile) return false;
  const absl::StatusOr<Catalog> catalog = file->ReadCatalog();
  if (!catalog.ok() || catalog->keys() != 0) return false;
  uint64_t needed = kLargestEmptyFile;
  for (const auto& [name, place] : catalog->metadata) needed += 2 * place.size;
  return file->log().end() > needed;
}

}  // namespace

Persistence::Persistence(Engine& engine, Logger& logger, PosixFileSystem::Reads reads)
    : engine_(engine),
      logger_(logger),
      files_(reads),
      backend_(engine, files_, file_settings_, logger) {}

absl::Status Persistence::Start(Paths paths, SpillTarget spill_to) {
  paths_ = std::move(paths);
  // Compaction would otherwise replace the link, and leave its target behind.
  if (std::error_code error; std::filesystem::is_symlink(paths_.data_file, error)) {
    const std::filesystem::path target = std::filesystem::canonical(paths_.data_file, error);
    if (error) return Error("Could not follow the link {}: {}", paths_.data_file, error.message());
    paths_.data_file = target;
  }
  lasting_ = settings_.lasting();
  const bool spills = spill_to == SpillTarget::kFile;
  if (spills) engine_.SpillTo(backend_);
  const bool exists = files_.Exists(paths_.data_file);
  if (exists && lasting_) {
    engine_.FallBackOn(backend_);
    RETURN_IF_ERROR(backend_.Open(paths_.data_file));
    if (HoldsOnlyDeadData(backend_)) backend_.housekeeper().compactor().Request();
    return absl::OkStatus();
  }
  if (exists) {
    logger_.Log(LogLevel::kWarning,
                "{} is not loaded, since `save` has no rule and `appendonly` is off",
                paths_.data_file);
  } else {
    RETURN_IF_ERROR(CheckNoRedisFiles());
  }
  if (!lasting_ && !spills) return absl::OkStatus();
  Transaction transaction(engine_);
  const TransactionScope scope(transaction, engine_.all_shards());
  engine_.FallBackOn(backend_);
  absl::Status created = backend_.Create(transaction, paths_.data_file, /*scratch=*/!lasting_);
  if (created.ok()) return created;
  return Error("{}. Choose a dir that can be written to, or keep data in memory only",
               Message(created));
}

absl::Status Persistence::CheckNoRedisFiles() {
  for (const std::string& path : paths_.redis_files) {
    if (!files_.Exists(path)) continue;
    return Error(
        "{} holds Redis's data, which this server cannot import. It will not start empty over it: "
        "move it away, or choose another dir",
        path);
  }
  return absl::OkStatus();
}

absl::Status Persistence::Stop() {
  backend_.StopLoading();
  if (lasting_ && HoldsOnlyDeadData(backend_)) {
    backend_.housekeeper().compactor().CompactNow(/*scratch=*/false).IgnoreError();  // it logs
  }
  return backend_.Close();
}

absl::Status Persistence::Reconcile(Transaction& transaction) {
  const bool wanted = settings_.lasting();
  if (wanted == lasting_) return absl::OkStatus();
  transaction.Publish();
  if (backend_.file() == nullptr) {
    RETURN_IF_ERROR(backend_.Create(transaction, paths_.data_file, /*scratch=*/false));
    engine_.FallBackOn(backend_);
  } else if (engine_.spill_store() != nullptr) {
    // Whichever the store, some values may be in the file alone.
    RETURN_IF_ERROR(backend_.SetScratch(!wanted));
  } else {
    RETURN_IF_ERROR(FinishWarmUp(transaction, *backend_.file()));
    transaction.Publish();
    // Turning persistence off is the way to go on without a disk.
    if (const absl::Status closed = backend_.Close(); !closed.ok())
      logger_.Log(LogLevel::kWarning, "{}", Message(closed));
  }
  lasting_ = wanted;
  logger_.Log(LogLevel::kNotice, "Changes are {} saved to {}", wanted ? "now" : "no longer",
              paths_.data_file);
  return absl::OkStatus();
}

}  // namespace spillway
