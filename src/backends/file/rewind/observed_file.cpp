#include "backends/file/rewind/observed_file.h"

#include <algorithm>
#include <utility>

#include "backends/file/recovery.h"

namespace spillway {

absl::StatusOr<ObservedFile> ObservedFile::Open(FileSystem& files, const std::string& path) {
  constexpr int kMostReads = 5;
  ObservedFile observed;
  observed.path_ = path;
  ASSIGN_OR_RETURN(observed.file_, files.Open(path, FileSystem::Mode::kObserve));
  // A read that overlaps the writer's update of the header may get a mix of the old and the new.
  absl::StatusOr<FileHeader> header = FileHeader::Read(*observed.file_, path);
  for (int reads = 1; reads < kMostReads && IsDamage(header.status()); ++reads)
    header = FileHeader::Read(*observed.file_, path);
  ASSIGN_OR_RETURN(observed.header_, std::move(header));
  // Measured last, so that the size covers all that the header points at.
  ASSIGN_OR_RETURN(observed.size_, observed.file_->Size());
  return observed;
}

absl::StatusOr<Checkpoint> ObservedFile::ReadCheckpoint() const {
  if (header_.checkpoint == 0) return Checkpoint();
  absl::StatusOr<Checkpoint> checkpoint = Checkpoint::Read(view(), header_.checkpoint);
  if (IsDamage(checkpoint.status())) return Checkpoint();
  return checkpoint;
}

absl::StatusOr<Timeline> ObservedFile::ReadTimeline() const {
  ASSIGN_OR_RETURN(Checkpoint checkpoint, ReadCheckpoint());
  RETURN_IF_ERROR(
      ForEachCommitted(checkpoint.indexed_through, size_, [&](const StoredRecord& record) {
        if (!record.names_key()) checkpoint.catalog.Apply(record, {record.offset, record.size});
        return absl::OkStatus();
      }));
  return checkpoint.catalog.timeline;
}

absl::Status ObservedFile::ForEachCommitted(uint64_t offset, uint64_t end, Visitor visit) const {
  constexpr uint64_t kLongestHeld = uint64_t{1} << 20;
  FileView part = view();
  part.end = std::min(end, size_);
  absl::Status visited;
  absl::Status read =
      RecordReader(part, RecordReader::kSequential)
          .ForEachCommitted(offset, UINT64_MAX, kLongestHeld,
                            [&](const StoredRecord& record) { return visited = visit(record); });
  const bool torn = visited.ok() && IsDamage(read) && part.end == size_ && IsUnfinished(offset);
  return torn ? absl::OkStatus() : read;
}

bool ObservedFile::IsUnfinished(uint64_t offset) const {
  RecordReader reader(view(), RecordReader::kSequential);
  for (StoredRecord record;; offset = record.next) {
    if (const absl::Status read = reader.ReadInto(offset, record); !read.ok())
      return IsTornTail(view(), header_, offset, read);
    if (record.ends_commit) return false;
  }
}

}  // namespace spillway
