#include "backends/file/commit_queue.h"

#include <algorithm>
#include <mutex>
#include <utility>

namespace spillway {
namespace {

bool IsOnDatabases(const Change& change) {
  return change.kind == Change::Kind::kFlush || change.kind == Change::Kind::kSwap;
}

// A FLUSHDB of an empty database leaves no record.
bool LeavesRecord(const Change& change) {
  return change.kind == Change::Kind::kFlush ? change.replaces : !change.is_message();
}

RecordKind RecordKindOf(Change::Kind kind) {
  switch (kind) {
    case Change::Kind::kPut:
      return RecordKind::kPut;
    case Change::Kind::kEdit:
      return RecordKind::kEdit;
    case Change::Kind::kExpiryTime:
      return RecordKind::kExpiryTime;
    case Change::Kind::kDelete:
      return RecordKind::kDelete;
    case Change::Kind::kMetadata:
      return RecordKind::kMetadata;
    default:
      return RecordKind::kKeyspaces;
  }
}

// Applies a flush or a swap to `map`, and appends the record of the result.
void AppendRemapping(ByteBuffer& out, KeyspaceMap& map, const Change& change, bool ends_commit,
                     uint64_t seed) {
  if (change.kind == Change::Kind::kSwap) {
    map.Swap(change.db, change.other_db);
  } else {
    map.Flush(change.db);
  }
  ByteBuffer payload;
  map.Encode(payload);
  AppendRecord(
      out, {.kind = RecordKind::kKeyspaces, .ends_commit = ends_commit, .payload = payload.view()},
      seed);
}

}  // namespace

Record RecordOf(const Change& change, const KeyspaceMap& map) {
  const bool weighed = std::max(change.resize.before, change.resize.after) >= kSmallestWeighedValue;
  return {.kind = RecordKindOf(change.kind),
          .type = change.type,
          .replaces = change.replaces,
          .has_part_expiry_time = change.has_part_expiry_time,
          .keyspace = change.kind == Change::Kind::kMetadata ? 0 : map.KeyspaceOf(change.db),
          .expiry_time = change.expiry_time,
          .resize = weighed ? std::optional(change.resize) : std::nullopt,
          .key = change.key,
          .payload = change.payload};
}

void CommitQueue::Start(uint64_t seed, const Catalog& catalog) {
  const std::lock_guard lock(mutex_);
  seed_ = seed;
  map_ = catalog.map;
  has_bookmark_ = !catalog.bookmark.bytes.empty();
}

void CommitQueue::Encode(const Commit& commit, Rope& out, EncodedCommit& encoded) {
  size_t end = commit.size();
  for (; end > 0 && !LeavesRecord(commit[end - 1]); --end) {
    if (!commit[end - 1].is_message()) flushdb_seen_ = true;
  }
  for (size_t i = 0; i < end; ++i) {
    const Change change = commit[i];
    encoded.flushes |= change.kind == Change::Kind::kFlush;
    if (!LeavesRecord(change)) continue;
    ++encoded.records;
    const bool last = i + 1 == end;
    if (IsOnDatabases(change)) [[unlikely]] {
      AppendRemapping(out.tail(), map_, change, last, seed_);
      continue;
    }
    Record record = RecordOf(change, map_);
    record.ends_commit = last;
    if (record.payload.size() < Rope::kShortestShared || commit.weak_from_this().expired())
        [[likely]] {
      AppendRecord(out.tail(), record, seed_);
    } else {
      AppendRecordWithoutPayload(out.tail(), record, seed_);
      out.Share({record.payload, commit.shared_from_this()});
    }
  }
}

void CommitQueue::Append(const LogBatch& batch) {
  const std::lock_guard lock(mutex_);
  if (has_bookmark_ || !batch.bookmark.empty()) AppendBookmark(batch);
  for (const EncodedCommit* commit : batch.commits) {
    if (commit->noticeable) noticeable_ = commit->position;
    if (commit->noticeable && doubts_) [[unlikely]] {
      doubts_->AddAll(commit->bytes);
      if (commit->large != nullptr) doubts_->AddAll(*commit->large);
    }
    if (commit->flushes) flushdb_seen_ = true;
    waiting_.records += commit->records;
    waiting_.bytes.tail().Append(commit->bytes);
    if (commit->large == nullptr) continue;
    commit->large->SealTail();
    waiting_.bytes.TakeFrom(*commit->large);
  }
}

void CommitQueue::AppendBookmark(const LogBatch& batch) {
  uint64_t records = 0;
  for (const EncodedCommit* commit : batch.commits) records += commit->records;
  AppendRecord(waiting_.bytes.tail(), BookmarkRecord(batch.bookmark, records, bookmark_payload_),
               seed_);
  ++waiting_.records;
  has_bookmark_ = !batch.bookmark.empty();
}

void CommitQueue::TakeInto(CommitBatch& batch) {
  const std::lock_guard lock(mutex_);
  batch.bytes.TakeFrom(waiting_.bytes);
  batch.records += std::exchange(waiting_.records, 0);
}

bool CommitQueue::StartDoubting(LogPosition kept) {
  const std::lock_guard lock(mutex_);
  doubts_.emplace(Doubts());
  if (noticeable_ <= kept) return false;
  doubts_->AddAll(waiting_.bytes);
  return true;
}

void CommitQueue::Doubt(const Record& record) {
  const std::lock_guard lock(mutex_);
  doubts_->Add(record);
}

void CommitQueue::DoubtRecords(const Rope& records) {
  const std::lock_guard lock(mutex_);
  doubts_->AddAll(records);
}

void CommitQueue::StopDoubting() {
  const std::lock_guard lock(mutex_);
  doubts_.reset();
}

bool CommitQueue::InDoubt(const std::string_view* key) {
  const std::lock_guard lock(mutex_);
  if (!doubts_) return false;
  return doubts_->all_keys ||
         (key == nullptr ? !doubts_->keys.empty() : doubts_->keys.contains(*key));
}

void CommitQueue::Doubts::Add(const Record& record) {
  if (record.kind == RecordKind::kKeyspaces) {
    all_keys = true;
  } else if (record.kind != RecordKind::kBookmark) {
    keys.emplace(record.key);
  }
}

// Only a payload is ever a piece apart from the rest of its record.
void CommitQueue::Doubts::AddAll(const Rope& records) {
  size_t payload_left = 0;
  records.ForEachPiece([&](std::string_view piece) {
    payload_left = payload_left == 0 ? AddAll(piece) : payload_left - piece.size();
  });
}

size_t CommitQueue::Doubts::AddAll(std::string_view bytes) {
  while (!bytes.empty()) {
    const size_t size = RecordSize(bytes).value();
    Add(DecodeRecord(bytes.substr(0, size)).value());
    if (size > bytes.size()) return size - bytes.size();
    bytes.remove_prefix(size);
  }
  return 0;
}

}  // namespace spillway
