#include "persistence/persistence.h"

#include <filesystem>
#include <system_error>
#include <utility>

#include "base/text.h"
#include "commands/info_sections.h"
#include "engine/database.h"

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

absl::Status Persistence::Start(Paths paths, SpillTarget spill_to, const Import& import) {
  paths_ = std::move(paths);
  // SAVE would put its dump in the data file's place.
  if (!paths_.dump.empty() && paths_.dump == paths_.data_file)
    return Error("dbfilename and datafilename are both {}: change one", paths_.dump);
  ASSIGN_OR_RETURN(paths_.data_file, FollowSymlink(paths_.data_file));
  if (spill_to == SpillTarget::kFile) engine_.SpillTo(backend_);
  const bool lasting = settings_.lasting();
  if (lasting && files_.Exists(unfinished_sync_path())) {
    if (!import) {
      return Error("{} belongs to a replica that was loading: start its server first",
                   paths_.data_file);
    }
    RETURN_IF_ERROR(DropUnfinishedSync());
  }

  const std::optional<std::string> source = ChooseSource();
  const bool has_data_file = lasting && source == paths_.data_file;
  if (source && !has_data_file) return StartFrom(*source, import);
  lasting_ = lasting;
  if (has_data_file) return OpenFile();
  if (lasting || spill_to == SpillTarget::kFile) return CreateFile(/*scratch=*/!lasting);
  return absl::OkStatus();
}

std::optional<std::string> Persistence::ChooseSource() {
  const bool lasting = settings_.lasting();
  std::vector<std::string> found = paths_.importable;
  if (lasting) found.insert(found.begin(), {unfinished_sync_path(), paths_.data_file});
  std::erase_if(found, [this](const std::string& path) { return !files_.Exists(path); });
  for (size_t i = 1; i < found.size(); ++i)
    logger_.Log(LogLevel::kNotice, "{} is passed over, since {} is used", found[i], found[0]);
  if (!lasting && files_.Exists(paths_.data_file)) {
    logger_.Log(LogLevel::kWarning,
                "{} is not loaded, since `save` has no rule and `appendonly` is off",
                paths_.data_file);
  }
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

absl::Status Persistence::OpenFile() {
  engine_.FallBackOn(backend_);
  RETURN_IF_ERROR(backend_.Open(paths_.data_file));
  files_.Remove(DraftFile::NameFor(unfinished_sync_path())).IgnoreError();  // a kill may leave it
  if (HoldsOnlyDeadData(backend_)) backend_.housekeeper().compactor().Request();
  return absl::OkStatus();
}

absl::Status Persistence::DropUnfinishedSync() {
  if (!files_.Exists(paths_.data_file)) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::unique_ptr<File> not_in_use,
                   files_.Open(paths_.data_file, FileSystem::Mode::kWrite));
  logger_.Log(LogLevel::kWarning, "{} holds only a part of a primary's data, which is loaded again",
              paths_.data_file);
  return files_.Remove(paths_.data_file);
}

absl::Status Persistence::CreateFile(bool scratch) {
  Transaction transaction(engine_);
  const TransactionScope scope(transaction, engine_.all_shards());
  engine_.FallBackOn(backend_);
  absl::Status created = backend_.Create(transaction, paths_.data_file, scratch);
  if (created.ok()) return created;
  return Error("{}. Choose a dir that can be written to, or keep data in memory only",
               Message(created));
}

// The data file gets its name only once it is whole, so an import that is cut short starts over.
absl::Status Persistence::StartFrom(const std::string& source, const Import& import) {
  const bool lasting = settings_.lasting();
  const ColdStore* const store = engine_.spill_store();
  if (store == &backend_ || (lasting && store != nullptr))
    RETURN_IF_ERROR(CreateFile(/*scratch=*/true));
  logger_.Log(LogLevel::kNotice, "Importing {}", source);
  const int64_t started = SteadyMicros();
  RETURN_IF_ERROR(import(source));

  Transaction transaction(engine_);
  const TransactionScope scope(transaction, engine_.all_shards());
  size_t keys = 0;
  for (int db = 0; db < engine_.databases(); ++db) keys += Database(transaction, db).Size().keys;
  logger_.Log(LogLevel::kNotice, "Imported {} from {} in {} ms", Counted(keys, "key"), source,
              (SteadyMicros() - started) / 1000);
  RETURN_IF_ERROR(Reconcile(transaction));
  return source == unfinished_sync_path() ? RemoveKeptDump() : absl::OkStatus();
}

absl::Status Persistence::RemoveKeptDump() {
  const std::string path = unfinished_sync_path();
  if (lasting_) RETURN_IF_ERROR(backend_.Sync());
  RETURN_IF_ERROR(files_.Remove(path));
  return files_.SyncDirectoryOf(path);
}

absl::StatusOr<std::unique_ptr<File>> Persistence::CreateScratchFile() {
  const auto create_beside = [&](const std::string& path) {
    return DraftFile(files_, fmt::format("{}.{}", path, ++scratch_files_), /*scratch=*/true)
        .Create();
  };
  absl::StatusOr<std::unique_ptr<File>> file = create_beside(paths_.data_file);
  if (file.ok()) return file;
  std::error_code error;
  const std::filesystem::path folder = std::filesystem::temp_directory_path(error);
  return error ? std::move(file) : create_beside(folder / ("spillway-" + NewRunId()));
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
  // A crash would leave a part of the data, and nothing to say so.
  if (wanted && syncing_) return Error("the data file cannot be turned on during a full sync");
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
