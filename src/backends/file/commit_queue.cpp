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

void CommitQueue::Start(uint64_t seed, KeyspaceMap map) {
  const std::lock_guard lock(mutex_);
  seed_ = seed;
  map_ = std::move(map);
}

void CommitQueue::Append(const Commit& commit) {
  size_t end = commit.size();
  for (; end > 0 && !LeavesRecord(commit[end - 1]); --end) {
    if (!commit[end - 1].is_message()) flushdb_seen_ = true;
  }

  const std::lock_guard lock(mutex_);
  const size_t size_before = waiting_.bytes.size();
  bool noticeable = false;
  for (size_t i = 0; i < end; ++i) {
    const Change change = commit[i];
    if (change.is_message()) continue;
    noticeable |= !change.expired;
    const bool last = i + 1 == end;
    if (!IsOnDatabases(change)) [[likely]] {
      Record record = RecordOf(change, map_);
      record.ends_commit = last;
      Add(record, !change.expired);
    } else if (Remap(change)) {
      ByteBuffer payload;
      map_.Encode(payload);
      Add({.kind = RecordKind::kKeyspaces, .ends_commit = last, .payload = payload.view()}, true);
    }
  }
  position_.store(position() + waiting_.bytes.size() - size_before, std::memory_order_release);
  if (noticeable) noticeable_.store(position(), std::memory_order_release);
}

bool CommitQueue::Remap(const Change& change) {
  if (change.kind == Change::Kind::kSwap) {
    map_.Swap(change.db, change.other_db);
    return true;
  }
  flushdb_seen_ = true;
  if (LeavesRecord(change)) map_.Flush(change.db);
  return LeavesRecord(change);
}

void CommitQueue::Add(const Record& record, bool changes_answers) {
  AppendRecord(waiting_.bytes, record, seed_);
  ++waiting_.records;
  if (doubts_ && changes_answers) [[unlikely]]
    doubts_->Add(record);
}

uint64_t CommitQueue::TakeInto(CommitBatch& batch) {
  const std::lock_guard lock(mutex_);
  if (batch.bytes.empty()) {
    batch.bytes.Swap(waiting_.bytes);
  } else {
    batch.bytes.Append(waiting_.bytes.view());
    waiting_.bytes.Clear();
  }
  batch.records += std::exchange(waiting_.records, 0);
  return position();
}

bool CommitQueue::StartDoubting(uint64_t kept) {
  const std::lock_guard lock(mutex_);
  doubts_.emplace(Doubts());
  if (noticeable_position() <= kept) return false;
  doubts_->AddAll(waiting_.bytes.view());
  return true;
}

void CommitQueue::Doubt(const Record& record) {
  const std::lock_guard lock(mutex_);
  doubts_->Add(record);
}

void CommitQueue::DoubtRecords(std::string_view bytes) {
  const std::lock_guard lock(mutex_);
  doubts_->AddAll(bytes);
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
  } else {
    keys.emplace(record.key);
  }
}

void CommitQueue::Doubts::AddAll(std::string_view bytes) {
  while (!bytes.empty()) {
    const size_t size = RecordSize(bytes).value();
    Add(DecodeRecord(bytes.substr(0, size)).value());
    bytes.remove_prefix(size);
  }
}

}  // namespace spillway
