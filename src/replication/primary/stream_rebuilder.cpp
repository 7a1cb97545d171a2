#include "replication/primary/stream_rebuilder.h"

#include "backends/file/commit_queue.h"
#include "backends/file/format/checkpoint.h"
#include "backends/file/format/record_reader.h"
#include "replication/commit_commands.h"
#include "replication/primary/bookmarker.h"
#include "types/registry.h"

namespace spillway {
namespace {

constexpr size_t kBytesRebuiltAtOnce = size_t{1} << 20;

absl::Status NotInFileError(int64_t offset) {
  return Error("the data file does not have the stream at offset {}", offset);
}

absl::Status WrongRebuildError(int64_t offset) {
  return Error("the data file's records do not give the stream's bytes at offset {}", offset);
}

}  // namespace

// What was rebuilt before a failure is sound, so the failure is kept for the next call.
absl::Status StreamRebuilder::Read(ByteBuffer& out) {
  const size_t start = out.size();
  if (failure_.ok() && file_ != nullptr) failure_ = ReadFile(out);
  // A compaction replaces the file. The old one is read to its end, which the new one overlaps.
  if (std::shared_ptr<DataFile> current = current_file_();
      failure_.ok() && out.size() == start && current != nullptr && current != file_) {
    failure_ = Seek(std::move(current));
    if (failure_.ok()) failure_ = ReadFile(out);
  }
  if (out.size() != start) return absl::OkStatus();
  return failure_.ok() ? NotInFileError(offset_) : failure_;
}

absl::Status StreamRebuilder::Seek(std::shared_ptr<DataFile> file) {
  Checkpoint checkpoint;
  for (uint64_t at = file->log().header().checkpoint; at != 0; at = checkpoint.previous) {
    ASSIGN_OR_RETURN(checkpoint, Checkpoint::Read(file->view(), at));
    const Bookmark& bookmark = checkpoint.catalog.bookmark;
    if (!IsAhead(Lineage::Parse(bookmark.history), bookmark.offset)) break;
    if (checkpoint.previous == 0) return NotInFileError(offset_);
  }
  file_ = std::move(file);
  next_record_ = checkpoint.indexed_through;
  map_ = checkpoint.catalog.map;
  stored_lineage_ = Lineage::Parse(checkpoint.catalog.bookmark.history);
  batch_.reset();
  return absl::OkStatus();
}

bool StreamRebuilder::IsAhead(const std::optional<Lineage>& lineage, int64_t offset) const {
  return offset > offset_ && lineage && lineage_.Shares(lineage->id, offset);
}

absl::Status StreamRebuilder::ReadFile(ByteBuffer& out) {
  constexpr uint64_t kRecordsAtOnce = 16;
  const size_t enough = out.size() + kBytesRebuiltAtOnce;
  RecordReader reader(file_->view(), RecordReader::kSequential);
  while (out.size() < enough && next_record_ < reader.view().end) {
    RETURN_IF_ERROR(
        reader.ForEachCommitted(next_record_, kRecordsAtOnce, UINT64_MAX,
                                [&](const StoredRecord& record) { return Take(record, out); }));
  }
  return absl::OkStatus();
}

absl::Status StreamRebuilder::Take(const StoredRecord& record, ByteBuffer& out) {
  if (record.damage) return Error("the data file is damaged at offset {}", record.offset);
  if (record.kind == RecordKind::kKeyspaces) {
    std::string_view payload = record.payload;
    std::optional<KeyspaceMap> map = KeyspaceMap::Decode(payload);
    if (!map) return WrongRebuildError(offset_);
    map_ = *std::move(map);
  }
  if (batch_ && LacksType(target_, record.type))
    return Error("a key has the type {}, which {} lacks", TypeName(record.type), target_.Name());
  if (record.kind == RecordKind::kBookmark) {
    RETURN_IF_ERROR(BeginBatch(record));
  } else if (batch_ && CountsInBatch(record)) {
    StoredRecipe::Step& step = batch_->recipe.steps[batch_->step];
    if (step.derived == 0) {
      --step.skipped;
    } else {
      --step.derived;
      RETURN_IF_ERROR(Derive(record));
    }
  }
  return batch_ ? EndSteps(out) : absl::OkStatus();
}

absl::Status StreamRebuilder::BeginBatch(const Record& bookmark) {
  if (batch_) return WrongRebuildError(offset_);
  if (!bookmark.key.empty()) stored_lineage_ = Lineage::Parse(bookmark.key);
  std::string_view payload = bookmark.payload;
  const std::optional<BookmarkFields> fields = BookmarkFields::Take(payload);
  if (!fields || !IsAhead(stored_lineage_, fields->offset)) return absl::OkStatus();
  std::optional<StoredRecipe> recipe = StoredRecipe::Decode(*fields, payload);
  if (!recipe || recipe->start > offset_) return NotInFileError(offset_);
  const int db = recipe->first_db;
  batch_ = Batch{.end = fields->offset, .recipe = *std::move(recipe), .db = db};
  commit_.Clear();
  bytes_.Clear();
  return absl::OkStatus();
}

absl::Status StreamRebuilder::Derive(const Record& record) {
  const std::optional<Change> change = ChangeOf(record, map_);
  if (!change) return WrongRebuildError(offset_);
  commit_.Add(*change);
  if (!record.ends_commit) return absl::OkStatus();

  const int first_db = commit_[0].db;
  if (first_db != batch_->db) WriteSelect(first_db, bytes_);
  const size_t start = bytes_.size();
  // The number of databases matters only to a flush, which is never derived.
  batch_->db = WriteCommit(commit_, /*databases=*/1, bytes_,
                           stored_lineage_->readers == Lineage::Readers::kSomeOld)
                   .last;
  batch_->checksum =
      AddToChecksum(batch_->checksum, HashOfCommands(bytes_.view().substr(start)), first_db);
  commit_.Clear();
  return absl::OkStatus();
}

absl::Status StreamRebuilder::EndSteps(ByteBuffer& out) {
  Batch& batch = *batch_;
  for (; batch.step < batch.recipe.steps.size(); ++batch.step) {
    const StoredRecipe::Step& step = batch.recipe.steps[batch.step];
    if (step.derived != 0 || step.skipped != 0) return absl::OkStatus();
    bytes_.Append(step.literal);
    if (!step.literal.empty()) batch.db = step.db;
  }
  if (std::ssize(bytes_) != batch.end - batch.recipe.start ||
      batch.checksum != batch.recipe.checksum) {
    return WrongRebuildError(offset_);
  }
  out.Append(bytes_.view().substr(offset_ - batch.recipe.start));
  bytes_.ClearAndShrink(kBytesRebuiltAtOnce);
  offset_ = batch.end;
  batch_.reset();
  return absl::OkStatus();
}

}  // namespace spillway
