#include "backends/file/upkeep/healer.h"

#include <memory>
#include <utility>

#include "backends/file/upkeep/followed_values.h"
#include "engine/database_upkeep.h"
#include "engine/tiers/damaged_key.h"

namespace spillway {
namespace {

// Describes a damaged record for the log. The key is not named: the record may be dead, and the
// engine names the live keys that are damaged.
std::string_view RoleOf(const Record& record) {
  if (!record.in_commit()) return "a record that only serves the index";
  if (record.kind == RecordKind::kKeyspaces) return "the map of databases, which is recovered";
  if (record.kind == RecordKind::kBookmark) return "a note of the replication offset";
  if (record.kind == RecordKind::kTime) return "a note of the time";
  return record.kind == RecordKind::kMetadata ? "a record of metadata" : "a record of a key";
}

// A repair changes nothing for replicas or clients.
void AppendForFileOnly(CommitLog& log, const Commit& commit) {
  const StreamBytes nothing;
  LogWriter(log).Append(commit, &nothing);
}

}  // namespace

void Healer::Watch(DataFile& file) {
  file.damage().ReportTo(this);
  for (const auto& [name, value] : engine_.metadata()) {
    if (!name.starts_with(kDamagedPrefix)) continue;
    const std::string entry = name.substr(kDamagedPrefix.size());
    logger_.Log(LogLevel::kWarning,
                "The code of {} is damaged in the data file: load the library again, or delete it",
                LoggedName(entry));
    Submit([this, entry] { RewriteMetadata(entry); });
  }
}

void Healer::Stop() {
  // The tail is read only on demand, and this is the last chance to repair it from RAM.
  if (const std::shared_ptr<DataFile> file = live_.file(); file && !file->log().scratch()) {
    live_.Write().IgnoreError();
    file->ReadCatalog().IgnoreError();
  }
  {
    const std::lock_guard lock(mutex_);
    stopped_ = true;
  }
  thread_.Finish();
}

void Healer::OnDamagedRecord(uint64_t offset, const Record& record) {
  logger_.Log(LogLevel::kWarning, "The data file is damaged at offset {}, in {}", offset,
              RoleOf(record));
  if (record.kind == RecordKind::kMetadata) return OnValueLeftOut(record);
  if (record.kind != RecordKind::kPut && record.kind != RecordKind::kEdit) return;
  Submit([this, offset, keyspace = record.keyspace, name = std::string(record.key)] {
    if (HealKey(keyspace, name)) return;
    // The search may read much of the file, so the quick repairs that are waiting go first.
    const auto search = [this, offset] { HealIfRenamed(offset); };
    if (!Submit(search)) search();
  });
}

// The key is always rewritten. A test read could succeed on the old file, from a fold that the copy
// has not seen.
void Healer::OnValueLeftOut(const Record& record) {
  Submit([this, kind = record.kind, keyspace = record.keyspace, name = std::string(record.key)] {
    if (kind == RecordKind::kMetadata) return RewriteMetadata(name);
    RewriteKey(keyspace, name);
  });
}

void Healer::OnIndexRebuilt() {
  logger_.Log(LogLevel::kWarning, "Rebuilt the index of the data file from its log, after damage");
}

bool Healer::Submit(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  if (!stopped_) thread_.Submit(std::move(task));
  return !stopped_;
}

bool Healer::HealKey(uint32_t keyspace, const std::string& name) {
  if (IsReadable(keyspace, name)) return false;
  const std::optional<int> db = RewriteKey(keyspace, name);
  if (db) {
    logger_.Log(LogLevel::kWarning,
                "The value of key {} in database {} was damaged in the data file, and has been "
                "written again from memory",
                LoggedName(name), *db);
  }
  return db.has_value();
}

// A value that this misses is reported again by the next compaction, under its name at that time.
void Healer::HealIfRenamed(uint64_t offset) {
  constexpr uint64_t kLongestHeld = uint64_t{1} << 20;
  constexpr int kRounds = 2;  // the second reads what was written during the first
  const std::shared_ptr<DataFile> file = live_.file();
  if (file == nullptr || !file->damage().Knows(offset)) return;  // an offset in another file
  FollowedValues value;
  std::optional<std::pair<uint32_t, std::string>> renamed;
  const auto follow = [&, damaged = offset](const StoredRecord& record) {
    if (record.offset == damaged) {
      value.Add(record);
    } else if (value.Apply(record)) {
      renamed.emplace(record.keyspace, record.key);
    }
    return value.empty() ? absl::CancelledError() : absl::OkStatus();
  };
  absl::Status read;
  for (int round = 0; round < kRounds && read.ok(); ++round) {
    live_.Write().IgnoreError();
    read = RecordReader(file->view(), RecordReader::kSequential)
               .ForEachCommitted(offset, UINT64_MAX, kLongestHeld, follow);
  }
  if (renamed && !value.empty()) HealKey(renamed->first, renamed->second);
}

bool Healer::IsReadable(uint32_t keyspace, const std::string& name) {
  const bool written = live_.Write().ok();
  const std::shared_ptr<DataFile> file = live_.file();
  return written && file != nullptr && file->Find(keyspace, name).ok();
}

std::optional<int> Healer::RewriteKey(uint32_t keyspace, const std::string& name) {
  const Key key(name);
  Transaction transaction(engine_);
  std::optional<int> db;
  {
    const TransactionScope scope(transaction, ShardSet::Of(engine_.ShardOf(key.hash)));
    if (live_.file() != nullptr) db = live_.queue().map().DatabaseOf(keyspace);
    if (!db || *db >= engine_.databases()) return std::nullopt;
    DatabaseUpkeep database(transaction, *db);
    // A cold value may have a copy in another store. If it has none, this load marks the key
    // damaged.
    if (!database.Load(key, Need::kValue).ok() || !database.BytesInRam(key)) return std::nullopt;
    transaction.Publish();  // loading may have expired fields
    Commit commit;
    database.AddPutTo(commit, key, /*replaces=*/true);
    AppendForFileOnly(engine_.log(), commit);
  }
  live_.Write().IgnoreError();  // the live file logs a failure, and tries again
  return db;
}

// Writes the metadata entry and its damage marker to the file, as the engine has them.
void Healer::RewriteMetadata(std::string_view name) {
  if (name.starts_with(kDamagedPrefix)) name.remove_prefix(kDamagedPrefix.size());
  Transaction transaction(engine_);
  {
    const TransactionScope scope(transaction, engine_.all_shards());
    if (live_.file() == nullptr) return;
    Commit commit;
    for (const std::string& each : {std::string(name), fmt::format("{}{}", kDamagedPrefix, name)}) {
      const auto entry = engine_.metadata().find(each);
      const bool present = entry != engine_.metadata().end();
      commit.Add({.kind = Change::Kind::kMetadata,
                  .key = each,
                  .payload = present ? std::string_view(entry->second) : std::string_view()});
    }
    AppendForFileOnly(engine_.log(), commit);
  }
  live_.Write().IgnoreError();
}

}  // namespace spillway
