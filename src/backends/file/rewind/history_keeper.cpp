#include "backends/file/rewind/history_keeper.h"

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "backends/file/format/damaged_record.h"
#include "backends/file/format/draft_file.h"
#include "backends/file/rewind/observed_file.h"

namespace spillway {
namespace {

// A copy is written under one fixed name, so that the next start finds what a crash leaves.
std::string CopyInProgress(const std::string& data_file) {
  return DraftFile::NameFor(data_file + ".history");
}

absl::Status CopyLog(const ObservedFile& from, File& to) {
  RETURN_IF_ERROR(to.Reserve(0, from.size()));
  // Its index may change during the copy, so the copy goes without.
  RETURN_IF_ERROR(to.Write(0, FileHeader{.seed = from.header().seed}.Encode()));
  for (uint64_t offset = FileHeader::kSize; offset < from.size();) {
    ASSIGN_OR_RETURN(const std::string piece,
                     BytesAt(from.view(), offset, RecordReader::kSequential));
    RETURN_IF_ERROR(to.Write(std::exchange(offset, offset + piece.size()), piece));
  }
  return to.Sync();
}

}  // namespace

void HistoryKeeper::Adopt(const std::string& path) {
  absl::StatusOr<std::vector<HistoryName>> names = ListHistoryFilesBeside(files_, path);
  if (!names.ok()) {
    logger_.Log(LogLevel::kWarning, "{}. Earlier history files will not be deleted",
                Message(names.status()));
    return;
  }
  if (files_.Exists(CopyInProgress(path))) files_.Remove(CopyInProgress(path)).IgnoreError();
  std::erase_if(*names, [&](const HistoryName& name) { return name.data_file != path; });
  if (!names->empty() && !FinishInterrupted(names->back())) names->pop_back();
  const std::lock_guard lock(mutex_);
  kept_.clear();
  for (const HistoryName& name : *names) kept_.push_back({name});
  if (!kept_.empty()) last_number_ = kept_.back().name.number;
  has_files_ = !kept_.empty();
}

bool HistoryKeeper::FinishInterrupted(const HistoryName& newest) {
  const absl::StatusOr<ObservedFile> history = ObservedFile::Open(files_, newest.path());
  const absl::StatusOr<ObservedFile> data = ObservedFile::Open(files_, newest.data_file);
  if (!history.ok()) return true;
  if (data.ok() && data->size() == history->size() &&
      data->header().Encode() == history->header().Encode()) {
    Delete(newest);
    return false;
  }
  // The file may still hold the reserve that it had as the data file.
  if (const auto file = files_.Open(newest.path(), FileSystem::Mode::kWrite); file.ok())
    (*file)->Truncate(history->size()).IgnoreError();
  return true;
}

bool HistoryKeeper::IsRecent(Millis time) const {
  constexpr int64_t kFlushSeconds = 3600;
  const int64_t setting = settings_.rewind_history;
  const int64_t seconds = setting == FileSettings::kOnlyFlushes ? kFlushSeconds : setting;
  return seconds != 0 && time != 0 && time > clock_.Now() - seconds * 1000;
}

std::optional<Millis> HistoryKeeper::WantedFor(const Timeline& timeline) const {
  const bool only_flushes = settings_.rewind_history == FileSettings::kOnlyFlushes;
  // A compacted file starts at the old one's last time, so a log of one moment adds nothing to it.
  const bool has_past =
      timeline.holds_flush() || (!only_flushes && timeline.first_time != timeline.last_time);
  const Millis time = only_flushes ? timeline.last_flush_time : timeline.last_time;
  return has_past && IsRecent(time) ? std::optional(time) : std::nullopt;
}

std::optional<HistoryKeeper::Kept> HistoryKeeper::Prepare(const std::string& path,
                                                          const Timeline& timeline) {
  const std::optional<Millis> time = WantedFor(timeline);
  if (!time) return std::nullopt;
  Kept kept{.name = {.data_file = path, .time = (*time / 1000 + 1) * 1000}, .timeline = timeline};
  {
    const std::lock_guard lock(mutex_);
    kept.name.number = ++last_number_;
  }
  if (const absl::Status made = LinkOrCopy(path, kept.name.path()); !made.ok()) {
    logger_.Log(LogLevel::kWarning, "{}. The history before {} is given up", Message(made),
                IsoTime(timeline.last_time));
    return std::nullopt;
  }
  // Otherwise a power cut could keep the file's replacement, and lose this name. A failure leaves
  // only that risk.
  files_.SyncDirectoryOf(path).IgnoreError();
  return kept;
}

// Some shared folders and network file systems have no hard links.
absl::Status HistoryKeeper::LinkOrCopy(const std::string& path, const std::string& new_path) {
  if (files_.Link(path, new_path).ok()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const ObservedFile original, ObservedFile::Open(files_, path));
  ASSIGN_OR_RETURN(const std::unique_ptr<File> copy,
                   files_.Open(CopyInProgress(path), FileSystem::Mode::kCreate));
  absl::Status copied = CopyLog(original, *copy);
  if (copied.ok()) copied = copy->RenameTo(new_path);
  if (!copied.ok()) files_.Remove(CopyInProgress(path)).IgnoreError();
  return copied;
}

void HistoryKeeper::Confirm(Kept kept, uint64_t bytes) {
  logger_.Log(LogLevel::kNotice, "The former data file is kept for `spillway-tool rewind`, as {}",
              kept.name.path());
  kept.bytes = bytes;
  const std::lock_guard lock(mutex_);
  kept_.push_back(std::move(kept));
  has_files_ = true;
}

void HistoryKeeper::Cancel(const Kept& kept) { Delete(kept.name); }

void HistoryKeeper::KeepClosed(const std::string& path) {
  if (!files_.Exists(path)) return;
  Adopt(path);
  const absl::StatusOr<ObservedFile> file = ObservedFile::Open(files_, path);
  const absl::StatusOr<Timeline> timeline = file.ok() ? file->ReadTimeline() : file.status();
  if (!timeline.ok()) {
    logger_.Log(LogLevel::kWarning, "The history in {} is given up: {}", path,
                Message(timeline.status()));
  } else if (std::optional<Kept> kept = Prepare(path, *timeline)) {
    Confirm(*std::move(kept), file->size());
  }
}

void HistoryKeeper::Prune() {
  if (!has_files_) return;
  const auto has_expired = [this](const Kept& kept) { return !IsRecent(kept.name.time); };
  while (const std::optional<HistoryName> name = Take(has_expired)) {
    Delete(*name);
    logger_.Log(LogLevel::kNotice, "Deleted {}, which `rewind-history` no longer asks for",
                name->path());
  }
  DescribeFound();
  while (CrowdsDisk()) GiveUpOldest();
}

void HistoryKeeper::DescribeFound() {
  std::unique_lock lock(mutex_);
  std::vector<HistoryName> found;
  for (const Kept& kept : kept_) {
    if (!kept.timeline) found.push_back(kept.name);
  }
  for (const HistoryName& name : found) {
    lock.unlock();
    const absl::StatusOr<ObservedFile> file = ObservedFile::Open(files_, name.path());
    const absl::StatusOr<Timeline> timeline =
        file.ok() ? ReadKeptTimeline(*file, name) : file.status();
    lock.lock();
    const auto kept =
        std::ranges::find(kept_, name.number, [](const Kept& each) { return each.name.number; });
    if (kept == kept_.end()) continue;
    kept->bytes = file.ok() ? file->size() : 0;
    kept->timeline = timeline.value_or(Timeline());
  }
}

// The last tenth of a disk is left to RDB files and to other programs. But on a disk that others
// have filled that far, deleting a small history would help no one.
bool HistoryKeeper::CrowdsDisk() const {
  std::unique_lock lock(mutex_);
  if (kept_.empty()) return false;
  uint64_t bytes = 0;
  for (const Kept& kept : kept_) bytes += kept.bytes;
  const std::string path = kept_.front().name.data_file;
  lock.unlock();
  const absl::StatusOr<FileSystem::Space> space = files_.SpaceBeside(path);
  return space.ok() && space->available < std::min(bytes, space->capacity / 10);
}

bool HistoryKeeper::GiveUpOldest() {
  const std::optional<HistoryName> name = Take([](const Kept&) { return true; });
  if (!name) return false;
  logger_.Log(LogLevel::kWarning, "The disk is short, so the history in {} is given up",
              name->path());
  Delete(*name);
  return true;
}

std::optional<HistoryName> HistoryKeeper::Take(absl::FunctionRef<bool(const Kept&)> matches) {
  const std::lock_guard lock(mutex_);
  const auto found = std::ranges::find_if(kept_, matches);
  if (found == kept_.end()) return std::nullopt;
  HistoryName name = std::move(found->name);
  kept_.erase(found);
  has_files_ = !kept_.empty();
  return name;
}

void HistoryKeeper::Delete(const HistoryName& name) {
  if (const absl::Status removed = files_.Remove(name.path()); !removed.ok())
    logger_.Log(LogLevel::kWarning, "{}", Message(removed));
}

HistorySummary HistoryKeeper::Summarize(const Timeline& live) const {
  HistorySummary summary;
  const auto add = [&summary](const Timeline& timeline) {
    if (timeline.holds_flush()) summary.last_flush_time = timeline.last_flush_time;
    if (summary.earliest_time == 0) summary.earliest_time = timeline.first_time;
  };
  const std::lock_guard lock(mutex_);
  for (const Kept& kept : kept_) {
    add(kept.timeline.value_or(Timeline()));
    ++summary.files;
    summary.bytes += kept.bytes;
  }
  add(live);
  return summary;
}

}  // namespace spillway
