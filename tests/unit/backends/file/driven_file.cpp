#include "backends/file/driven_file.h"

#include <array>
#include <utility>

#include "backends/file/file_builder.h"
#include "backends/file/upkeep/compactor.h"

namespace spillway {

DrivenFile::DrivenFile(const History& history, SimulatedDisk& disk, bool bookmarks)
    : history_(history), disk_(disk), bookmarks_(bookmarks) {
  logger_.set_level(LogLevel::kNothing);
}

absl::Status DrivenFile::Start() {
  log_ = std::make_unique<CommitLog>();
  log_->AddSink(sink_);
  live_ = std::make_unique<LiveFile>(*log_, disk_, settings_, logger_);
  std::unique_ptr<DataFile> file;
  if (disk_.Exists(kDataPath)) {
    ASSIGN_OR_RETURN(recovery_,
                     RecoverDataFile(disk_, kDataPath, FileSystem::Mode::kWrite, limits_));
    file = std::move(recovery_.file);
  } else {
    ASSIGN_OR_RETURN(file, Create());
  }
  ASSIGN_OR_RETURN(const size_t found, history_.PrefixIn(*file));
  if (found < written_) return Error("{} commits were written, but {} are left", written_, found);
  queued_ = written_ = found;
  ASSIGN_OR_RETURN(const Catalog catalog, file->ReadCatalog());
  const StoredBookmark& bookmark = catalog.bookmark;
  if (bookmarks_ && found != 0 &&
      (!bookmark.matches_data() || std::cmp_not_equal(bookmark.offset, found)))
    return Error("The file has {} commits, but its bookmark says {}", found, bookmark.offset);
  live_->queue().Start(file->log().seed(), catalog);
  live_->Adopt(std::move(file));
  return absl::OkStatus();
}

void DrivenFile::Append(const LogBatch& batch) {
  const Bookmark bookmark{"history", static_cast<int64_t>(queued_)};
  live_->queue().Append({batch.commits, {bookmarks_ ? &bookmark : nullptr}});
}

absl::StatusOr<std::unique_ptr<DataFile>> DrivenFile::Create() {
  constexpr uint64_t kSeed = 0x5eed;
  DraftFile draft(disk_, kDataPath, /*scratch=*/false);
  ASSIGN_OR_RETURN(std::unique_ptr<File> empty, draft.Create());
  ASSIGN_OR_RETURN(
      std::unique_ptr<DataFile> file,
      FileBuilder(std::move(empty), kDataPath, kSeed, {}, /*scratch=*/false).Finish(limits_));
  RETURN_IF_ERROR(draft.PutInPlace(*file));
  return file;
}

absl::Status DrivenFile::WriteThrough(size_t commits) {
  RETURN_IF_ERROR(live_->Recover());
  RETURN_IF_ERROR(live_->Reserve(1));
  // Two writers take turns, so that the log has to merge their commits.
  std::array writers = {LogWriter(*log_), LogWriter(*log_)};
  for (; queued_ < commits; ++queued_) writers[queued_ % 2].Append(history_[queued_]);
  RETURN_IF_ERROR(live_->Write());
  written_ = queued_;
  return absl::OkStatus();
}

absl::Status DrivenFile::Sync() {
  RETURN_IF_ERROR(live_->Recover());
  RETURN_IF_ERROR(live_->SyncEverything());
  synced_ = written_ = queued_;
  return file().log().NoteSyncedEnd();
}

absl::Status DrivenFile::Checkpoint() {
  RETURN_IF_ERROR(WriteThrough(queued_));
  return file().WriteCheckpoint();
}

absl::Status DrivenFile::Compact(size_t commits) {
  RETURN_IF_ERROR(live_->Recover());
  // One commit before the compaction takes its checkpoint, most while it copies, and the last
  // few one at a time, up to the switch of files.
  const auto write_more = [&](size_t most) {
    if (!live_->failing()) WriteThrough(std::min(most, commits)).IgnoreError();
  };
  const size_t most_of_them = commits - std::min<size_t>(commits, 3);
  size_t reports = 0;
  const SystemClock clock;
  HistoryKeeper keeper(disk_, settings_, clock, logger_);
  Compactor compactor(*live_, keeper, disk_, settings_, logger_, TailSize::Unbounded, [&] {
    write_more(std::max(queued_ + 1, ++reports == 1 ? 0 : most_of_them));
  });
  RETURN_IF_ERROR(compactor.CompactNow(/*scratch=*/false));
  return WriteThrough(commits);
}

absl::StatusOr<size_t> CommitsIn(const DiskImage& image, const History& history, bool bookmarks) {
  if (!image.contains(kDataPath)) return 0;
  SimulatedDisk disk(image);
  DrivenFile file(history, disk, bookmarks);
  RETURN_IF_ERROR(file.Start());
  return file.written();
}

}  // namespace spillway
