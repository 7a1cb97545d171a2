#include "backends/file/data_file.h"

#include <algorithm>
#include <ranges>
#include <string>
#include <utility>

#include "engine/change.h"

namespace spillway {

DataFile::DataFile(std::unique_ptr<LogFile> log, Checkpoint checkpoint, const PackingLimits& limits,
                   std::unique_ptr<DamageTracker> damage, bool writable)
    : log_(std::move(log)),
      damage_(std::move(damage)),
      writable_(writable),
      fingerprinter_(log_->seed()),
      limits_(limits),
      index_writer_(*log_),
      inherits_flux_(log_->header().index_in_flux),
      checkpoint_(std::move(checkpoint)),
      read_through_(checkpoint_.indexed_through),
      catalog_(checkpoint_.catalog) {}

FileView DataFile::view() {
  FileView whole = log_->view();
  if (!log_->scratch()) whole.synced = log_->synced_end();
  whole.damage = damage_.get();
  return whole;
}

absl::Status DataFile::Replay(uint64_t& offset) {
  const std::lock_guard lock(mutex_);
  const TailSize before = read_size_;
  absl::Status read = ExtendTail(kLongestTail);
  tail_records_ += read_size_.records - before.records;
  tail_bytes_ += read_size_.bytes - before.bytes;
  offset = read_through_;
  return read;
}

absl::Status DataFile::AppendCommits(const Rope& bytes, int64_t records) {
  RETURN_IF_ERROR(log_->AppendCommits(bytes));
  tail_records_ += records;
  tail_bytes_ += static_cast<int64_t>(bytes.size());
  return absl::OkStatus();
}

absl::Status DataFile::ExtendTail(uint64_t most) {
  RecordReader reader(view(), RecordReader::kSequential);
  return reader.ForEachCommitted(
      read_through_, most, kLongestHeld, [&](const StoredRecord& record) {
        if (record.kind == RecordKind::kRename && !tail_.ends_in_delete())
          return reader.Damage(record.offset, "a rename follows no delete");
        if (!catalog_.Apply(record, {record.offset, record.size}))
          return reader.Damage(record.offset, "a map of keyspaces is malformed");
        // The data no longer is what the stream led to, or the bookmark itself may be wrong.
        if (record.damage) catalog_.bookmark.history.clear();
        ++read_size_.records;
        read_size_.bytes += static_cast<int64_t>(record.size);
        if (!record.names_key()) return absl::OkStatus();
        const KeyFingerprint fingerprint = fingerprinter_(record.keyspace, record.key);
        tail_.Add({fingerprint.hash, fingerprint.check, record.keyspace, record.offset,
                   record.size & (LogFile::kMaxSize - 1), record.kind,
                   record.needs_key() || record.replaces});
        return absl::OkStatus();
      });
}

absl::Status DataFile::CatchUp(uint64_t most) {
  return read_through_ == log_->end() ? absl::OkStatus() : ExtendTail(most);
}

absl::StatusOr<std::optional<StoredKey>> DataFile::Find(uint32_t keyspace, std::string_view key) {
  std::optional<StoredKey> stored;
  RETURN_IF_ERROR(WithSoundIndex([&]() -> absl::Status {
    ASSIGN_OR_RETURN(stored, TryFind(keyspace, key));
    return absl::OkStatus();
  }));
  return stored;
}

absl::StatusOr<std::optional<StoredKey>> DataFile::TryFind(uint32_t keyspace,
                                                           std::string_view key) {
  const KeyFingerprint fingerprint = fingerprinter_(keyspace, key);
  std::vector<TailItem> items;
  IndexLayout index;
  std::optional<ChainHead> head;
  {
    const std::unique_lock lock = LockWholeState();
    RETURN_IF_ERROR(CatchUp());
    KeyFingerprint source = tail_.Find(fingerprint, items);
    if (frozen_ != nullptr) source = frozen_->tail.Find(source, items);
    index = checkpoint_.index;
    if (OldestRename(items)) {
      ASSIGN_OR_RETURN(head, FindRenamedHead(source, items));
      if (!head) return std::optional<StoredKey>();
    }
  }
  if (!head && (items.empty() || !items.back().is_put_or_delete())) {
    ASSIGN_OR_RETURN(head, FindInIndex(index, keyspace, key));
  } else if (!head && items.back().kind == RecordKind::kPut) {
    head = ChainHead{.offset = items.back().offset, .covers = items.back().offset};
  }
  if (!head) return std::optional<StoredKey>();

  // A checkpoint may have put some of the items into the index by now.
  std::vector<uint64_t> deltas;
  for (const TailItem& item : std::views::reverse(items)) {
    if (item.offset > head->covers) deltas.push_back(item.offset);
  }
  RecordReader reader(view(), RecordReader::kScattered);
  ASSIGN_OR_RETURN(const StoredRecord start,
                   reader.ReadOrIdentify(head->offset, Certainty::kUnverified));
  ASSIGN_OR_RETURN(StoredKey stored, LoadChain(reader, start, deltas, limits_));
  if (stored.keyspace != keyspace || stored.key != key) {
    return reader.Damage(head->offset, "a record does not belong to the key that leads to it");
  }
  return std::optional(std::move(stored));
}

absl::StatusOr<std::optional<ChainHead>> DataFile::FindInIndex(const IndexLayout& index,
                                                               uint32_t keyspace,
                                                               std::string_view key) {
  if (!index.exists()) return std::optional<ChainHead>();
  const uint64_t hash = fingerprinter_(keyspace, key).hash;
  IndexBlock block;
  RETURN_IF_ERROR(index_writer_.Read(index, index.BlockOf(hash), {&block, 1}));
  RecordReader reader(view(), RecordReader::kScattered);
  return FindChain(reader, block.Find(index.TagOf(hash)), [&](const Record& record) {
    return record.keyspace == keyspace && record.key == key;
  });
}

absl::StatusOr<StoredRecord> DataFile::IdentifyHead(RecordReader& reader, uint64_t offset) {
  ASSIGN_OR_RETURN(const StoredRecord head, reader.ReadOrIdentify(offset, Certainty::kUnverified));
  if (!head.damage || head.damage == Certainty::kConfirmed ||
      (head.damage == Certainty::kLikely && !head.in_commit())) {
    return head;
  }
  // The key's name is undamaged if its hash leads to this record.
  const IndexLayout index = last_checkpoint().index;
  const uint64_t hash = fingerprinter_(head.keyspace, head.key).hash;
  IndexBlock block;
  if (index.exists()) RETURN_IF_ERROR(index_writer_.Read(index, index.BlockOf(hash), {&block, 1}));
  if (block.Holds({index.TagOf(hash), offset})) return head;
  return reader.Damage(offset, "a record's checksum is wrong");
}

absl::StatusOr<OffsetQueue> DataFile::ListHeads(const IndexLayout& index) {
  OffsetQueue heads;
  std::vector<IndexBlock> run(std::min(index.blocks(), IndexLayout::kRun));
  for (uint64_t first = 0; index.exists() && first < index.blocks(); first += run.size()) {
    RETURN_IF_ERROR(index_writer_.Read(index, first, run));
    for (const IndexBlock& block : run) {
      block.ForEach([&](IndexBlock::Slot slot) { heads.Add(slot.offset); });
    }
  }
  return heads;
}

absl::StatusOr<KeyListing> DataFile::ListKeys() {
  KeyListing listing;
  RETURN_IF_ERROR(WithSoundIndex([&] { return TryListKeys(listing); }));
  return listing;
}

absl::Status DataFile::TryListKeys(KeyListing& listing) {
  listing = {};
  IndexLayout index;
  {
    const std::unique_lock lock = LockWholeState();
    RETURN_IF_ERROR(CatchUp());
    if (frozen_ != nullptr) listing.tail = frozen_->tail;
    for (const TailItem& item : tail_.items()) listing.tail.Add(item);
    listing.map = catalog_.map;
    index = checkpoint_.index;
  }
  ASSIGN_OR_RETURN(listing.heads, ListHeads(index));
  return absl::OkStatus();
}

absl::StatusOr<Catalog> DataFile::ReadCatalog() {
  const std::unique_lock lock = LockWholeState();
  RETURN_IF_ERROR(CatchUp());
  return catalog_;
}

absl::Status DataFile::ForEachMetadata(const Catalog& catalog,
                                       absl::FunctionRef<absl::Status(const Record&)> visit) {
  RecordReader reader(view(), RecordReader::kScattered);
  for (const auto& [name, place] : catalog.metadata) {
    const absl::StatusOr<StoredRecord> record =
        reader.ReadOrIdentify(place.offset, Certainty::kUnverified);
    if (!IsDamage(record.status())) RETURN_IF_ERROR(record.status());
    if (record.ok() && !record->damage) {
      if (record->kind != RecordKind::kMetadata || record->key != name)
        return reader.Damage(place.offset, "a record is not the metadata that a checkpoint names");
      RETURN_IF_ERROR(visit(*record));
      continue;
    }
    damage_->NoteValueLeftOut({.kind = RecordKind::kMetadata, .key = name});
    const std::string mark =
        name.starts_with(kLibraryPrefix) ? std::string(kDamagedPrefix) + name : name;
    if (mark.starts_with(kDamagedPrefix))
      RETURN_IF_ERROR(visit({.kind = RecordKind::kMetadata, .key = mark, .payload = "1"}));
  }
  return absl::OkStatus();
}

Checkpoint DataFile::last_checkpoint() const {
  const std::lock_guard lock(mutex_);
  return checkpoint_;
}

absl::Status DataFile::WriteCheckpoint() {
  return WithSoundIndex([this] {
    const std::lock_guard lock(checkpoint_mutex_);
    return WriteCheckpointLocked();
  });
}

void DataFile::ReleaseWorkspace() {
  const std::unique_lock lock(checkpoint_mutex_, std::try_to_lock);
  if (lock && frozen_ == nullptr) workspace_ = {};
}

absl::StatusOr<LiveChains> DataFile::ListLiveChains() {
  const std::lock_guard lock(checkpoint_mutex_);
  RETURN_IF_ERROR(WriteCheckpointLocked());
  LiveChains live{.at = last_checkpoint()};
  ASSIGN_OR_RETURN(live.heads, ListHeads(live.at.index));
  return live;
}

absl::Status DataFile::Freeze() {
  const std::lock_guard lock(mutex_);
  if (tail_.items().empty()) std::swap(tail_, workspace_.empty_tail);
  workspace_.empty_tail = {};
  tail_.Reserve(std::clamp<int64_t>(tail_records_ + tail_records_ / 16, 0, kLongestTail));
  // Asking for at least one record completes a commit that a failed read has left half read.
  RETURN_IF_ERROR(CatchUp(kLongestTail - std::min<uint64_t>(read_size_.records, kLongestTail - 1)));
  if (read_size_.records == 0) {
    tail_ = {};
    return absl::OkStatus();
  }
  frozen_ = std::make_unique<Frozen>(std::exchange(tail_, {}), std::exchange(read_size_, {}),
                                     Checkpoint{read_through_, checkpoint_.index, catalog_});
  return absl::OkStatus();
}

// Abandons a failed checkpoint if FLUSHDB has since dropped some of its keys. One that ran out of
// disk space would otherwise fail on those keys for ever. After a failed sync it is retried
// instead, since only a retry rewrites what the sync lost.
absl::Status DataFile::ThawAfterFlushDb() {
  if (frozen_ == nullptr || log_->sync_failures() != 0) return absl::OkStatus();
  const std::lock_guard lock(mutex_);
  RETURN_IF_ERROR(CatchUp());
  const auto is_flushed = [this](const auto& each) { return !catalog_.map.DatabaseOf(each.first); };
  if (std::ranges::none_of(frozen_->next.catalog.totals, is_flushed)) return absl::OkStatus();
  for (const TailItem& item : tail_.items()) frozen_->tail.Add(item);
  tail_ = std::move(frozen_->tail);
  read_size_.records += frozen_->size.records;
  read_size_.bytes += frozen_->size.bytes;
  frozen_.reset();
  return absl::OkStatus();
}

absl::Status DataFile::WriteCheckpointLocked() {
  RETURN_IF_ERROR(ThawAfterFlushDb());
  if (frozen_ != nullptr) RETURN_IF_ERROR(CheckpointFrozen());
  RETURN_IF_ERROR(Freeze());
  return frozen_ == nullptr ? absl::OkStatus() : CheckpointFrozen();
}

absl::Status DataFile::WriteFrozenIndex() {
  IndexLayout& index = frozen_->next.index;
  const uint64_t sync_failures = log_->sync_failures();
  if (std::exchange(frozen_->sync_failures, sync_failures) != sync_failures) {
    // If the last attempt moved the index, any block of the new one may be lost.
    const uint64_t slots_used = index.slots_used;
    index = checkpoint_.index;
    index.slots_used = slots_used;
  }
  // The index may point only at what is on the disk, and may be torn only if the header says so.
  RETURN_IF_ERROR(log_->SetIndexInFlux());
  RETURN_IF_ERROR(log_->SyncInPlaceWrites(sync_failures));
  RETURN_IF_ERROR(log_->NoteSyncedEnd());
  if (inherits_flux_) RETURN_IF_ERROR(index_writer_.Rewrite(index));
  return index_writer_.Apply(workspace_.changes, index);
}

absl::Status DataFile::CheckpointFrozen() {
  Checkpoint& next = frozen_->next;
  if (!frozen_->planned) {
    RETURN_IF_ERROR(index_writer_.RepeatFailedWrite());  // of a checkpoint that was abandoned
    Checkpoint planned = next;
    frozen_->tail.SortInto(workspace_.sorted);
    const auto trace = [this](KeyFingerprint key) { return TraceFrozenRename(key); };
    RETURN_IF_ERROR(PlanIndexChanges(*log_, view(), workspace_.sorted, fingerprinter_, limits_,
                                     trace, planned, workspace_.changes));
    RETURN_IF_ERROR(rename_sources_.Write(*log_, checkpoint_.indexed_through));
    frozen_->planned = true;
    next = std::move(planned);
  }
  RETURN_IF_ERROR(WriteFrozenIndex());
  RETURN_IF_ERROR(next.Write(*log_, frozen_->sync_failures));
  inherits_flux_ = false;

  std::unique_ptr<Frozen> done;  // freed outside the lock
  const std::lock_guard lock(mutex_);
  done = std::move(frozen_);
  checkpoint_ = next;
  rename_sources_ = {};
  for (auto& [keyspace, totals] : catalog_.totals) {
    const auto counted = next.catalog.totals.find(keyspace);
    if (counted != next.catalog.totals.end()) totals.live_bytes = counted->second.live_bytes;
  }
  tail_records_ -= done->size.records;
  tail_bytes_ -= done->size.bytes;
  std::swap(done->tail, workspace_.empty_tail);
  workspace_.empty_tail.Clear();
  return absl::OkStatus();
}

absl::Status DataFile::WithSoundIndex(absl::FunctionRef<absl::Status()> attempt) {
  constexpr int kMostRebuilds = 2;
  for (int left = kMostRebuilds;; --left) {
    const uint64_t rebuilds_before = rebuilds_;
    absl::Status outcome = attempt();
    if (outcome.ok() || !IsIndexDamage(outcome) || left == 0) return outcome;
    const std::lock_guard lock(checkpoint_mutex_);
    if (rebuilds_ != rebuilds_before) continue;
    // A rebuild that the disk cuts short has still dropped the damaged index.
    if (absl::Status rebuilt = RebuildIndex(); rebuilds_ == rebuilds_before) return rebuilt;
  }
}

std::unique_lock<std::mutex> DataFile::LockWholeState() {
  std::unique_lock lock(mutex_);
  rebuilt_.wait(lock, [this] { return !rebuilding_; });
  return lock;
}

// The whole log becomes the tail, as when a file with no checkpoint is opened. The new index and
// its links are appended, so readers of the old ones are not disturbed.
absl::Status DataFile::RebuildIndex() {
  RETURN_IF_ERROR(unreadable_log_);
  // An index with one bad block is better than none, so the log is read through first.
  FileView indexed = view();
  indexed.end = last_checkpoint().indexed_through;
  TailSize size;
  uint64_t offset = FileHeader::kSize;
  absl::Status readable =
      RecordReader(indexed, RecordReader::kSequential)
          .ForEachCommitted(offset, UINT64_MAX, kLongestHeld, [&](const StoredRecord& record) {
            ++size.records;
            size.bytes += static_cast<int64_t>(record.size);
            return absl::OkStatus();
          });
  if (IsDamage(readable)) unreadable_log_ = readable;
  RETURN_IF_ERROR(readable);

  if (writable_) RETURN_IF_ERROR(log_->SetCheckpoint(0));
  inherits_flux_ = false;
  {
    const std::lock_guard lock(mutex_);
    rebuilding_ = true;
    checkpoint_ = {};
    frozen_.reset();
    tail_ = {};
    rename_sources_ = {};
    read_size_ = {};
    read_through_ = checkpoint_.indexed_through;
    catalog_ = {};
    tail_records_ += size.records;
    tail_bytes_ += size.bytes;
  }
  absl::Status written = writable_ ? CheckpointWholeLog(indexed.end) : absl::OkStatus();
  {
    const std::lock_guard lock(mutex_);
    rebuilding_ = false;
    ++rebuilds_;
  }
  rebuilt_.notify_all();
  damage_->NoteIndexRebuilt();
  return written;
}

absl::Status DataFile::CheckpointWholeLog(uint64_t end) {
  for (uint64_t through = 0; checkpoint_.indexed_through < end;) {
    // The log may end in records that belong to no commit, and these make no checkpoint.
    if (std::exchange(through, checkpoint_.indexed_through) == checkpoint_.indexed_through) break;
    RETURN_IF_ERROR(WriteCheckpointLocked());
  }
  return absl::OkStatus();
}

}  // namespace spillway
