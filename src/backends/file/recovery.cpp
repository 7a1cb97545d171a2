#include "backends/file/recovery.h"

#include <algorithm>
#include <string>
#include <utility>

namespace spillway {
namespace {

// Returns nullopt if the index cannot be trusted.
absl::StatusOr<std::optional<Checkpoint>> ReadUsableCheckpoint(const FileView& view,
                                                               const FileHeader& header) {
  // Slots that an unfinished checkpoint wrote may point at what has been cut off.
  if (header.checkpoint == 0 || (header.index_in_flux && view.end < header.synced))
    return std::nullopt;
  absl::StatusOr<Checkpoint> checkpoint = Checkpoint::Read(view, header.checkpoint);
  absl::Status status = checkpoint.status();
  if (status.ok() && header.index_in_flux) {
    status = checkpoint->index.ForEachBlock(
        view, [](uint64_t, const IndexBlock&) { return absl::OkStatus(); });
  }
  if (status.ok()) return *std::move(checkpoint);
  if (IsDamage(status)) return std::nullopt;
  return status;
}

// Follows the last bookmark, and how many of the records that it counts are still to come.
struct OpenBatch {
  void Take(const StoredRecord& record, uint64_t offset) {
    if (record.kind == RecordKind::kBookmark) {
      start = offset;
      std::string_view payload = record.payload;
      const std::optional<BookmarkFields> fields = BookmarkFields::Take(payload);
      records_left = fields && !record.damage ? fields->records : 0;
    } else if (CountsInBatch(record) && records_left != 0) {
      --records_left;
    }
  }

  uint64_t start = 0;
  uint64_t records_left = 0;
};

// Returns where the whole commits from `offset` on end. Only a torn tail may follow them. Adds to
// `sources` what interrupted checkpoints of those commits have noted.
//
// A bookmark and the records that it counts are written at once, and no one hears of any of them
// before all are written. If some are missing the others are therefore dropped too, which leaves a
// file whose last bookmark matches its data.
absl::StatusOr<uint64_t> EndOfWholeCommits(const FileView& view, const FileHeader& header,
                                           uint64_t offset, RenameSources& sources) {
  OpenBatch batch;
  const uint64_t tail_start = offset;
  RecordReader reader(view, RecordReader::kSequential);
  uint64_t whole_through = offset;
  for (StoredRecord record; offset < view.end || offset != whole_through; offset = record.next) {
    if (const absl::Status read = reader.ReadInto(offset, record); !read.ok()) {
      if (IsTornTail(view, header, offset, read)) break;
      const absl::StatusOr<StoredRecord> damaged =
          reader.ReadOrIdentify(offset, Certainty::kLikely);
      if (IsDamage(damaged.status())) return absl::DataLossError(read.message());
      ASSIGN_OR_RETURN(record, damaged);
    }
    if (!record.in_commit() && offset != whole_through)
      return reader.Damage(offset, "a commit has no end");
    if (record.kind == RecordKind::kRenameSources && !record.damage)
      sources.Read(record.payload, tail_start);
    if (record.ends_commit) whole_through = record.next;
    batch.Take(record, offset);
  }
  // Part of a batch can have been synced only if the file has been cut by other means.
  return batch.records_left != 0 && batch.start >= header.synced ? batch.start : whole_through;
}

// Whether a power cut may have kept a sector of the bytes [from, to) from the disk. Such a sector
// still ends in its old zeros, which matter only if they begin before `to`.
bool MayHaveLostSector(const FileView& view, uint64_t from, uint64_t to) {
  constexpr uint64_t kSector = 512;
  for (uint64_t start = from / kSector * kSector; start < to; start += kSector) {
    const uint64_t end = std::min(start + kSector, view.end);
    const uint64_t last_used = std::min(end, to) - 1;
    std::string rest(end - last_used, '\0');
    if (!view.file.Read(last_used, rest).ok()) return false;
    if (rest.find_first_not_of('\0') == std::string::npos) return true;
  }
  return false;
}

// Returns the offset of a valid record after an unreadable one. The unreadable record's size may
// itself be damaged, so every nearby offset is also tried for a short record.
std::optional<uint64_t> NextSoundRecord(const FileView& view, uint64_t unreadable) {
  constexpr uint64_t kReach = uint64_t{1} << 20;
  constexpr uint64_t kLongestTried = uint64_t{16} << 10;
  std::string nearby(std::min(view.end - unreadable, kReach), '\0');
  if (!view.file.Read(unreadable, nearby).ok()) return std::nullopt;
  for (size_t skipped = 1; skipped < nearby.size(); ++skipped) {
    const std::string_view rest = std::string_view(nearby).substr(skipped);
    const uint64_t size = RecordSize(rest).value_or(UINT64_MAX);
    if (size <= std::min<uint64_t>(rest.size(), kLongestTried) &&
        DecodeRecord(rest.substr(0, size)) && RecordIsIntact(rest.substr(0, size), view.seed)) {
      return unreadable + skipped;
    }
  }
  const std::optional<uint64_t> size = RecordSize(nearby);
  if (!size || !RecordReader(view, RecordReader::kScattered).Read(unreadable + *size).ok())
    return std::nullopt;
  return unreadable + *size;
}

}  // namespace

bool IsTornTail(const FileView& view, const FileHeader& header, uint64_t offset,
                const absl::Status& why) {
  if (!IsDamage(why)) return false;
  if (offset < header.synced) return IsPastEnd(why) && view.end < header.synced;
  // A crash loses whole sectors or the end of the file, and never changes a single byte.
  FileView unsynced = view;
  unsynced.synced = header.synced;
  if (RecordReader(unsynced, RecordReader::kScattered)
          .ReadOrIdentify(offset, Certainty::kLikely)
          .ok())
    return false;
  const std::optional<uint64_t> next = NextSoundRecord(view, offset);
  return !next || MayHaveLostSector(view, offset, *next);
}

std::optional<uint64_t> FindTornTail(const FileView& view, const FileHeader& header) {
  RenameSources unused;
  const absl::StatusOr<uint64_t> end =
      EndOfWholeCommits(view, header, std::max<uint64_t>(header.synced, FileHeader::kSize), unused);
  return end.ok() && *end < view.end ? std::optional(*end) : std::nullopt;
}

absl::StatusOr<RecoveredFile> RecoverDataFile(FileSystem& files, const std::string& path,
                                              FileSystem::Mode mode, const PackingLimits& limits) {
  ASSIGN_OR_RETURN(std::unique_ptr<File> opened, files.Open(path, mode));
  ASSIGN_OR_RETURN(const uint64_t size, opened->Size());
  ASSIGN_OR_RETURN(const FileHeader header, FileHeader::Read(*opened, path));
  auto damage = std::make_unique<DamageTracker>();
  const FileView view{*opened, path, header.seed, size, header.synced, damage.get()};
  ASSIGN_OR_RETURN(const std::optional<Checkpoint> usable, ReadUsableCheckpoint(view, header));
  const Checkpoint checkpoint = usable.value_or(Checkpoint());
  RenameSources sources;
  ASSIGN_OR_RETURN(const uint64_t end,
                   EndOfWholeCommits(view, header, checkpoint.indexed_through, sources));
  damage->ForgetFrom(end);

  auto log = std::make_unique<LogFile>(std::move(opened), path, header, end, /*scratch=*/false);
  log->DistrustUnsynced();
  const bool writable = mode != FileSystem::Mode::kRead;
  if (writable && !usable) RETURN_IF_ERROR(log->SetCheckpoint(0));
  if (writable && (end < size || end < header.synced)) RETURN_IF_ERROR(log->Cut(end));
  if (writable) RETURN_IF_ERROR(log->RaiseVersion());

  auto file =
      std::make_unique<DataFile>(std::move(log), checkpoint, limits, std::move(damage), writable);
  file->Inherit(std::move(sources));
  for (uint64_t replayed = 0; replayed < end;) {
    if (replayed != 0 && writable) RETURN_IF_ERROR(file->WriteCheckpoint());
    RETURN_IF_ERROR(file->Replay(replayed));
  }
  return RecoveredFile{std::move(file), end, size - end, !usable};
}

}  // namespace spillway
