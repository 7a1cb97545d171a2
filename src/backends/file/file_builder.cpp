#include "backends/file/file_builder.h"

#include <algorithm>
#include <utility>

#include "base/memory/heap.h"
#include "base/random.h"

namespace spillway {

FileBuilder::Placed::Placed(uint64_t hash, uint64_t offset)
    : words_{static_cast<uint32_t>(hash >> 32),
             static_cast<uint32_t>((hash & ~uint64_t{0xff}) | offset >> 32),
             static_cast<uint32_t>(offset)} {}

FileBuilder::FileBuilder(std::unique_ptr<File> file, std::string path, uint64_t seed,
                         const KeyspaceMap& map, bool scratch)
    : file_(std::move(file)),
      path_(std::move(path)),
      seed_(seed),
      scratch_(scratch),
      fingerprinter_(seed),
      catalog_{.map = map} {
  unwritten_.Append(FileHeader{.seed = seed}.Encode());
  ByteBuffer payload;
  map.Encode(payload);
  AppendRecord(unwritten_, {.kind = RecordKind::kKeyspaces, .payload = payload.view()}, seed);
}

absl::Status FileBuilder::Add(Record put) {
  put.ends_commit = true;
  put.replaces = false;
  const size_t start = unwritten_.size();
  AppendRecord(unwritten_, put, seed_);
  placed_.emplace_back(fingerprinter_(put.keyspace, put.key).hash, written_ + start);
  catalog_.Apply(put);
  catalog_.totals[put.keyspace].live_bytes += unwritten_.size() - start;
  return unwritten_.size() < RecordReader::kSequential ? absl::OkStatus() : Flush();
}

absl::Status FileBuilder::AddMetadata(std::string_view name, std::string_view value) {
  const Record record{.kind = RecordKind::kMetadata, .key = name, .payload = value};
  const size_t start = unwritten_.size();
  AppendRecord(unwritten_, record, seed_);
  catalog_.Apply(record, {written_ + start, unwritten_.size() - start});
  return Flush();
}

void FileBuilder::AddTime(Millis time, Millis last_flush_time) {
  if (time == 0) return;
  ByteBuffer payload;
  const Record record = TimeRecord(time, payload);
  AppendRecord(unwritten_, record, seed_);
  catalog_.Apply(record);
  catalog_.timeline.last_flush_time = last_flush_time;
}

void FileBuilder::AddBookmark(const StoredBookmark& bookmark) {
  if (bookmark.empty()) return;
  ByteBuffer payload;
  BookmarkFields{bookmark.records_left, bookmark.offset, bookmark.db}.AppendTo(payload);
  const Record record{
      .kind = RecordKind::kBookmark, .key = bookmark.history, .payload = payload.view()};
  AppendRecord(unwritten_, record, seed_);
  catalog_.Apply(record);
}

absl::Status FileBuilder::Flush() {
  constexpr uint64_t kWrittenBackAtOnce = uint64_t{8} << 20;
  RETURN_IF_ERROR(file_->Write(written_, unwritten_.view()));
  written_ += unwritten_.size();
  unwritten_.Clear();
  // Otherwise the final sync would write the whole file at once, and delay syncs of the live file.
  if (!scratch_ && written_ - written_back_ >= kWrittenBackAtOnce) {
    file_->StartWriteBack(written_back_, written_ - written_back_);
    written_back_ = written_;
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<DataFile>> FileBuilder::Finish(const PackingLimits& limits) && {
  RETURN_IF_ERROR(Flush());
  const FileHeader header{.seed = seed_};
  auto log = std::make_unique<LogFile>(std::move(file_), path_, header, written_, scratch_);
  Checkpoint checkpoint{.indexed_through = written_, .catalog = std::move(catalog_)};
  if (!placed_.empty()) {
    std::optional<IndexLayout> index;
    for (int block_bits = IndexLayout::BlockBitsFor(placed_.size()); !index; ++block_bits) {
      ASSIGN_OR_RETURN(index, WriteIndex(*log, block_bits));
    }
    checkpoint.index = *index;
    placed_ = {};
  }
  RETURN_IF_ERROR(checkpoint.Write(*log, 0));
  RETURN_IF_ERROR(log->SyncInPlaceWrites(0));
  return std::make_unique<DataFile>(std::move(log), std::move(checkpoint), limits);
}

// Writes the index a slice at a time, so that it is never whole in RAM. Returns nullopt if a block
// is full.
absl::StatusOr<std::optional<IndexLayout>> FileBuilder::WriteIndex(LogFile& log,
                                                                   int block_bits) const {
  constexpr uint64_t kSmallestSlice = 256;
  constexpr uint64_t kMostSlices = 4;
  constexpr size_t kKeysAtOnce = 32;
  IndexLayout index{
      .block_bits = block_bits, .base_bits = block_bits, .slots_used = placed_.size()};
  ASSIGN_OR_RETURN(index.offset, log.AppendIndexSpace(index.bytes()));
  const uint64_t count =
      std::min(index.blocks(), std::max(kSmallestSlice, index.blocks() / kMostSlices));
  LargeVector<IndexBlock> slice;
  for (uint64_t first = 0; first < index.blocks(); first += count) {
    slice.assign(count, {});
    // Keys are inserted in small batches, so that their slots can be prefetched first.
    for (auto next = placed_.begin(); next != placed_.end();) {
      absl::InlinedVector<const Placed*, kKeysAtOnce> keys;
      for (; next != placed_.end() && keys.size() < kKeysAtOnce; ++next) {
        const uint64_t place = index.BlockOf(next->hash()) - first;
        if (place >= count) continue;
        slice[place].Prefetch(index.TagOf(next->hash()));
        keys.push_back(&*next);
      }
      for (const Placed* key : keys) {
        IndexBlock& block = slice[index.BlockOf(key->hash()) - first];
        if (!block.Insert({index.TagOf(key->hash()), key->offset()})) return std::nullopt;
      }
    }
    RETURN_IF_ERROR(index.Write(log.view(), first, slice));
  }
  return std::optional(index);
}

uint64_t NewFileSeed() { return Random()(); }

}  // namespace spillway
