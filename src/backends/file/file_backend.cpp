#include "backends/file/file_backend.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "backends/file/file_builder.h"
#include "backends/file/file_handle.h"
#include "backends/file/recovery.h"
#include "engine/database_upkeep.h"

namespace spillway {
namespace {

constexpr size_t kMostReaders = 64;

absl::Status CheckDatabasesFit(const Catalog& catalog, int databases, const std::string& path) {
  for (const auto& [keyspace, totals] : catalog.totals) {
    const int db = catalog.map.DatabaseOf(keyspace).value_or(databases);
    if (totals.keys != 0 && db >= databases) {
      return Error("{} has keys in database {}, but `databases` is {}: raise it", path, db,
                   databases);
    }
  }
  return absl::OkStatus();
}

}  // namespace

FileBackend::FileBackend(Engine& engine, FileSystem& files, const FileSettings& settings,
                         Logger& logger)
    : engine_(engine),
      files_(files),
      logger_(logger),
      live_(engine.log(), files, settings, logger),
      healer_(engine, live_, logger),
      housekeeper_(live_, files, settings, engine, logger),
      readers_(kMostReaders) {
  live_.RecordTimesOf(engine.clock());
  engine.AddSink(*this, /*active=*/false);
}

FileBackend::~FileBackend() {
  StopLoading();
  if (const absl::Status closed = Close(); !closed.ok())
    logger_.Log(LogLevel::kWarning, "{}", Message(closed));
}

void FileBackend::StopLoading() {
  warmer_.reset();
  readers_.Finish();
  healer_.Stop();
}

absl::StatusOr<std::unique_ptr<DataFile>> FileBackend::Recover(const std::string& path) {
  ASSIGN_OR_RETURN(RecoveredFile recovered, RecoverDataFile(files_, path, FileSystem::Mode::kWrite,
                                                            engine_.settings().packing));
  if (recovered.torn_bytes != 0) {
    logger_.Log(LogLevel::kWarning, "Cut a torn tail of {} bytes from {} at offset {}",
                recovered.torn_bytes, path, recovered.torn_offset);
  }
  if (recovered.index_rebuilt) logger_.Log(LogLevel::kWarning, "Rebuilt the index of {}", path);
  RETURN_IF_ERROR(files_.Remove(DraftFile::NameFor(path)));
  return std::move(recovered.file);
}

absl::Status FileBackend::Open(const std::string& path) {
  ASSIGN_OR_RETURN(std::unique_ptr<DataFile> recovered, Recover(path));
  return Open(std::move(recovered));
}

absl::Status FileBackend::Open(std::unique_ptr<DataFile> recovered) {
  const std::string path = recovered->log().path();
  ASSIGN_OR_RETURN(const Catalog catalog, recovered->ReadCatalog());
  RETURN_IF_ERROR(CheckDatabasesFit(catalog, engine_.databases(), path));
  RETURN_IF_ERROR(recovered->ForEachMetadata(catalog, [this](const Record& entry) {
    engine_.metadata().emplace(entry.key, entry.payload);
    return absl::OkStatus();
  }));
  logger_.Log(LogLevel::kNotice, "Opened {} with {} keys", path, catalog.keys());
  if (catalog.bookmark.matches_data())
    recovered_bookmark_ = static_cast<const Bookmark&>(catalog.bookmark);
  Serve(std::move(recovered), catalog);
  engine_.warm_up().ReadFrom(*this);
  warmer_ = std::make_unique<Warmer>(engine_, live_.file(), catalog, logger_);
  healer_.Watch(*live_.file());
  return absl::OkStatus();
}

absl::Status FileBackend::Create(Transaction& transaction, const std::string& path, bool scratch) {
  DraftFile draft(files_, path, scratch);
  ASSIGN_OR_RETURN(std::unique_ptr<File> empty, draft.Create());
  RETURN_IF_ERROR(scratch ? absl::OkStatus() : CheckMayReplace(path));
  const KeyspaceMap map;
  FileBuilder builder(std::move(empty), path, NewFileSeed(), map, scratch);
  for (const auto& [name, value] : engine_.metadata())
    RETURN_IF_ERROR(builder.AddMetadata(name, value));
  for (int db = 0; db < engine_.databases(); ++db) {
    RETURN_IF_ERROR(DatabaseUpkeep(transaction, db).Describe([&](const Change& change) {
      return builder.Add(RecordOf(change, map));
    }));
    absl::Status added;
    DatabaseUpkeep(transaction, db)
        .ForEachDamagedKey([&](std::string_view name, const KeyInfo& info) {
          const DamagedKey key{map.KeyspaceOf(db), std::string(name), info.type, info.expiry_time};
          added.Update(builder.Add(NoValueRecord(key)));
        });
    RETURN_IF_ERROR(added);
  }
  builder.AddTime(engine_.clock().Now());
  ASSIGN_OR_RETURN(std::unique_ptr<DataFile> file,
                   std::move(builder).Finish(engine_.settings().packing));
  if (!scratch) history().KeepClosed(path);
  RETURN_IF_ERROR(draft.PutInPlace(*file));
  if (!engine_.recording()) engine_.log().set_bypassed(true);  // no one has seen the changes so far
  Serve(std::move(file), {.map = map});
  healer_.Watch(*live_.file());
  return absl::OkStatus();
}

absl::Status FileBackend::SetScratch(bool scratch) {
  const std::string path = file()->log().path();
  RETURN_IF_ERROR(scratch ? live_.Sync() : CheckMayReplace(path));
  if (scratch) closed_file_ = file();
  if (!scratch) history().KeepClosed(path);
  RETURN_IF_ERROR(housekeeper_.compactor().CompactNow(scratch));
  if (scratch) return absl::OkStatus();
  own_seed_ = file()->log().seed();
  history().Adopt(path);
  return absl::OkStatus();
}

// Refuses to replace a file at `path` unless this server wrote it, since only then is it known to
// be out of date.
absl::Status FileBackend::CheckMayReplace(const std::string& path) {
  if (!files_.Exists(path) || !closed_file_.expired()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::unique_ptr<File> existing,
                   files_.Open(path, FileSystem::Mode::kWrite));
  ASSIGN_OR_RETURN(const FileHeader header, FileHeader::Read(*existing, path));
  if (header.seed == own_seed_) return absl::OkStatus();
  return Error("{} holds data that this server has not loaded: move it away first", path);
}

void FileBackend::Serve(std::unique_ptr<DataFile> file, const Catalog& catalog) {
  if (!file->log().scratch()) {
    own_seed_ = file->log().seed();
    history().Adopt(file->log().path());
  }
  live_.queue().Start(file->log().seed(), catalog);
  live_.Adopt(std::move(file));
  housekeeper_.Start();
  engine_.log().SetActive(*this, true);
}

absl::Status FileBackend::Close() {
  const std::shared_ptr<DataFile> closing = file();
  if (closing == nullptr) return absl::OkStatus();
  live_.Flush(live_.position()).IgnoreError();  // no reply waits for an inactive sink
  engine_.log().SetActive(*this, false);
  housekeeper_.Stop();
  absl::Status kept;
  if (!closing->log().scratch()) {
    closed_file_ = closing;
    kept = live_.Recover();
    if (kept.ok()) kept = live_.Sync();
    // A last checkpoint only speeds up the next start, so its errors are ignored. The reserve
    // stays, in case the disk is full by then.
    LogFile& log = closing->log();
    if (kept.ok() && housekeeper_.CheckpointNow().ok() && log.NoteSyncedEnd().ok())
      log.SyncInPlaceWrites(log.sync_failures()).IgnoreError();
  }
  live_.Adopt(nullptr);
  return kept;
}

// No one is refused a pub/sub message for lack of room, so literals could use up the reserve.
void FileBackend::Append(const LogBatch& batch) {
  const StreamRecipe* const recipe = batch.note.recipe;
  if (recipe == nullptr || recipe->literals.empty() || live_.space() == DiskSpace::kAmple)
    return live_.queue().Append(batch);
  live_.queue().Append({batch.commits, {batch.note.bookmark}});
}

absl::Status FileBackend::AdmitWrite(size_t bytes) {
  // The margin covers record headers and other threads' writes.
  constexpr size_t kMargin = size_t{64} << 10;
  if (live_.failing()) [[unlikely]]
    RETURN_IF_ERROR(live_.failure());
  RETURN_IF_ERROR(housekeeper_.CheckTailHasRoom());
  if (live_.HasRoomFor(bytes + kMargin)) [[likely]]
    return absl::OkStatus();
  absl::Status reserved = live_.Reserve(bytes + kMargin);
  if (!reserved.ok()) housekeeper_.compactor().NoteLackOfRoom(bytes + kMargin);
  housekeeper_.NoteDiskSpace();
  return reserved;
}

absl::Status FileBackend::AdmitRemoval(size_t bytes) {
  // On a disk that never had room for the reserve, this much is kept for the compaction after a
  // FLUSHDB.
  constexpr size_t kKeptForFlushDb = size_t{16} << 10;
  constexpr size_t kFlushDbBytes = 256;
  if (live_.failing()) [[unlikely]]
    RETURN_IF_ERROR(live_.failure());
  RETURN_IF_ERROR(housekeeper_.CheckTailHasRoom());
  housekeeper_.compactor().NoteRemoval();
  const size_t wanted = bytes == 0 ? kFlushDbBytes : 2 * bytes + kKeptForFlushDb;
  if (live_.HasRoomForRemoval(wanted)) [[likely]]
    return absl::OkStatus();
  absl::Status reserved = live_.ReserveForRemoval(wanted);
  housekeeper_.NoteDiskSpace();
  return reserved;
}

absl::Status FileBackend::Write(LogPosition position) {
  RETURN_IF_ERROR(live_.Write(position));
  housekeeper_.NoteWrites();
  return absl::OkStatus();
}

absl::Status FileBackend::Flush(LogPosition position) {
  RETURN_IF_ERROR(live_.Flush(position));
  housekeeper_.NoteWrites();
  return absl::OkStatus();
}

absl::Status FileBackend::CheckFlushed(const std::string_view* key) {
  return live_.InDoubt(key) ? live_.failure() : absl::OkStatus();
}

std::optional<ColdHandle> FileBackend::Spill(int db, std::string_view, HotValue) {
  if (live_.failing()) return std::nullopt;
  return NewHandle(db);
}

ColdHandle FileBackend::NewHandle(int db) {
  const uint32_t count = spills_.own().fetch_add(1, std::memory_order_relaxed);
  const auto serial = static_cast<uint32_t>(count * Spills::size() + Spills::own_index());
  return SpillHandle(live_.queue().map().KeyspaceOf(db), serial);
}

void FileBackend::StartFetches(std::vector<Request> requests) {
  // Several threads keep a disk busy, but waking one takes longer than a read from the page cache.
  constexpr ptrdiff_t kFetchesPerTask = 16;
  for (auto first = requests.begin(); first != requests.end();) {
    const auto last = first + std::min(kFetchesPerTask, requests.end() - first);
    readers_.Submit(
        [this, task = std::vector(std::make_move_iterator(first), std::make_move_iterator(last))] {
          for (const Request& request : task) request.done(FetchNow(request.key, request.handle));
        });
    first = last;
  }
}

Fetched FileBackend::FetchNow(std::string_view key, ColdHandle handle) {
  if (absl::Status written = live_.Write(); !written.ok() && live_.InDoubt(&key)) return written;
  const std::shared_ptr<DataFile> current = file();
  if (current == nullptr) return Error("The data file has been closed");
  const int64_t started = SteadyMicros();
  absl::StatusOr<std::optional<StoredKey>> stored = current->Find(KeyspaceOf(handle), key);
  fetch_durations_.Add(SteadyMicros() - started);
  if (!stored.ok()) {
    if (!DamagedKeyIn(stored.status()))
      logger_.Log(LogLevel::kWarning, "{}", Message(stored.status()));
    return stored.status();
  }
  if (!stored->has_value()) return std::nullopt;
  return std::move((*stored)->value);
}

void FileBackend::OnKeyDamaged(int db, std::string_view key) {
  engine_.log().set_bypassed(true);
  logger_.Log(LogLevel::kWarning,
              "The value of key {} in database {} is damaged in the data file. Reading it is an "
              "error until the key is overwritten, deleted or expires",
              LoggedName(key), db);
}

}  // namespace spillway
