#include "persistence/importer.h"

#include <array>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "base/memory/user_data.h"
#include "base/text/numbers.h"
#include "engine/memory/eviction.h"
#include "engine/upkeep.h"
#include "formats/foreign_file.h"

namespace spillway {
namespace {

constexpr size_t kBytesPerCatchUp = size_t{128} << 10;
constexpr size_t kBytesPerRecord = 32;
constexpr size_t kLongestWaiting = 512;

absl::Status ImportError(std::string_view path, const absl::Status& why) {
  if (why.ok() || absl::IsCancelled(why)) return why;
  return absl::Status(why.code(), fmt::format("Could not import {}: {}", path, Message(why)));
}

}  // namespace

absl::Status Importer::Import(File& file, bool is_log) {
  ASSIGN_OR_RETURN(load_progress_.total_bytes, file.Size());
  return ImportPart(file, is_log);
}

absl::Status Importer::ImportPart(File& file, bool is_log) {
  replayer_.session().db = 0;
  if (is_log) matches_stream_ = false;
  ASSIGN_OR_RETURN(bytes_of_part_, file.Size());
  RETURN_IF_ERROR(ReadForeignFile(file, is_log, engine_.settings().packing, *this));
  load_progress_.loaded_bytes = bytes_before_ += bytes_of_part_;
  return LetBackendsCatchUp();
}

absl::Status Importer::Import(FileSystem& files, const std::string& path,
                              ImportTolerance tolerance) {
  const absl::StatusOr<std::vector<std::string>> names = ListForeignParts(files, path);
  RETURN_IF_ERROR(ImportError(path, names.status()));
  std::vector<std::unique_ptr<File>> parts;
  uint64_t total = 0;
  for (const std::string& name : *names) {
    ASSIGN_OR_RETURN(parts.emplace_back(), files.Open(name, FileSystem::Mode::kRead));
    ASSIGN_OR_RETURN(const uint64_t size, parts.back()->Size());
    total += size;
  }
  load_progress_.total_bytes = total;
  for (size_t i = 0; i < parts.size(); ++i) {
    const std::string& name = (*names)[i];
    tolerance_ = i + 1 == parts.size()
                     ? tolerance
                     : ImportTolerance{.wrong_checksum = tolerance.wrong_checksum};
    RETURN_IF_ERROR(ImportError(name, ImportPart(*parts[i], /*is_log=*/name.ends_with(".aof"))));
  }
  return absl::OkStatus();
}

absl::Status Importer::OnKey(int db, std::string_view name, LoadedValue& value) {
  if (db >= engine_.databases()) {
    return Error("it has keys in database {}, but `databases` is {}: raise it", db,
                 engine_.databases());
  }
  bytes_since_catch_up_ += kBytesPerRecord + name.size() + value.text.size() +
                           (value.object == nullptr ? 0 : value.object->bytes());
  const Key key(name);
  const bool waits = value.object == nullptr && name.size() + value.text.size() <= kLongestWaiting;
  if (db != db_ || !waits) RETURN_IF_ERROR(PutWaiting());
  db_ = db;
  if (!waits) {
    transaction_.Begin(ShardSet::Of(engine_.ShardOf(key.hash)), now_);
    absl::Status put = Put(key, value, usage_);
    transaction_.End();
    return put;
  }
  Waiting& waiting = waiting_[waiting_count_++];
  waiting.name = name;
  waiting.hash = key.hash;
  waiting.value.text = value.text;
  waiting.value.expiry_time = value.expiry_time;
  waiting.usage = usage_;
  prefetcher_.AddKey(key.hash);
  return waiting_count_ == waiting_.size() ? PutWaiting() : absl::OkStatus();
}

absl::Status Importer::Put(Key key, LoadedValue& value, KeyUsage usage) {
  transaction_.set_expired_keys(ExpiredKeys::kLive);
  Database database(transaction_, db_, /*marks_reads=*/false);
  if (!database.Put(key, value, kUnnamedEvent)) {
    if (const auto mark = usage.ToMark(now_, engine_.settings())) database.SetMark(key, *mark);
    return absl::OkStatus();
  }
  return absl::DataLossError(fmt::format("it has the key {} twice", ShownUserData(key.name)));
}

absl::Status Importer::PutWaiting() {
  const std::span batch(waiting_.data(), std::exchange(waiting_count_, 0));
  if (batch.empty()) return absl::OkStatus();
  prefetcher_.Run(db_);
  ShardSet shards;
  for (const Waiting& waiting : batch) shards |= ShardSet::Of(engine_.ShardOf(waiting.hash));
  transaction_.Begin(shards, now_);
  absl::Status put;
  for (Waiting& waiting : batch)
    put.Update(Put({waiting.name, waiting.hash}, waiting.value, waiting.usage));
  transaction_.End();
  return put;
}

absl::Status Importer::OnLibrary(std::string_view code) {
  const absl::Status loaded = Run(std::to_array<std::string_view>({"FUNCTION", "LOAD", code}));
  return loaded.ok() ? loaded : Error("a library of functions does not load: {}", Message(loaded));
}

void Importer::OnField(std::string_view name, std::string_view value) {
  if (name == "used-mem") load_progress_.rdb_used_memory = ParseInteger(value).value_or(0);
  const int64_t db = name == "repl-stream-db" ? ParseInteger(value).value_or(-1) : -1;
  if (db >= 0 && db < engine_.databases()) stream_db_ = static_cast<int>(db);
  if (name == "repl-id") stream_id_ = value;
  if (name == "repl-offset") stream_offset_ = ParseInteger(value).value_or(-1);
  // Spillway also writes these fields into a backup that is taken while its offset stands still.
  if (name == "spillway-ver" || db >= engine_.databases()) matches_stream_ = false;
}

Bookmark Importer::bookmark() const {
  return matches_stream_ && stream_offset_ >= 0 ? Bookmark{stream_id_, stream_offset_, stream_db_}
                                                : Bookmark();
}

void Importer::OnOrigin(std::optional<TargetServer> origin) {
  const TransactionScope scope(transaction_, engine_.all_shards());
  if (origin || engine_.metadata().contains(kOriginName))
    transaction_.SetMetadata(kOriginName, origin ? origin->Name() : "");
}

void Importer::OnSkipped(std::string_view what) {
  matches_stream_ = false;
  if (warn_) warn_(fmt::format("The import leaves out {}", what));
}

absl::Status Importer::OnCommand(Args words) {
  matches_stream_ = false;
  return Run(words);
}

absl::Status Importer::Run(Args words) {
  RETURN_IF_ERROR(PutWaiting());
  // A file is only data: it must not stop the server or change its users or options. PFDEBUG is
  // administrative too, but it writes to a key, and so Redis logs it.
  const CommandTable& commands = replayer_.dispatcher().services().commands;
  const Command* command = commands.Resolve(words);
  if (command == nullptr) command = commands.ResolveDespiteRenames(words);
  if (command != nullptr && command->has(kAdmin) && !command->has(kWrite))
    return Error("{} has no place in a file", UpperCase(command->name));
  for (const std::string_view word : words) bytes_since_catch_up_ += kBytesPerRecord + word.size();
  return replayer_.Run(words);
}

// An open transaction's commands have only been queued, and go with the replayer.
bool Importer::OnCutTail(uint64_t offset, uint64_t size) {
  if (tolerance_.truncated && warn_) {
    warn_(
        fmt::format("The append-only file is cut short. As aof-load-truncated allows, its end is "
                    "left out, from offset {} to {}",
                    offset, size));
  }
  return tolerance_.truncated;
}

bool Importer::OnCorruptTail(uint64_t offset, uint64_t size) {
  const bool tolerated = size - offset <= tolerance_.corrupt_bytes;
  if (tolerated && warn_) {
    warn_(
        fmt::format("The append-only file is damaged. As aof-load-corrupt-tail-max-size allows, "
                    "its end is left out, from offset {} to {}",
                    offset, size));
  }
  return tolerated;
}

bool Importer::OnWrongChecksum() {
  if (tolerance_.wrong_checksum && warn_)
    warn_("The RDB file's checksum is wrong. As rdbchecksum is no, it is loaded all the same");
  return tolerance_.wrong_checksum;
}

absl::Status Importer::OnProgress(uint64_t done, uint64_t total) {
  if (bytes_since_catch_up_ < kBytesPerCatchUp) return absl::OkStatus();
  // Not every format counts its progress in bytes of the whole file.
  const double share = static_cast<double>(done) / static_cast<double>(total);
  load_progress_.loaded_bytes =
      bytes_before_ + static_cast<uint64_t>(share * static_cast<double>(bytes_of_part_));
  RETURN_IF_ERROR(LetBackendsCatchUp());
  return ReportProgress();
}

absl::Status Importer::ReportProgress() { return progress_(load_progress_.share()); }

absl::Status Importer::LetBackendsCatchUp() {
  RETURN_IF_ERROR(PutWaiting());
  bytes_since_catch_up_ = 0;
  now_ = engine_.clock().Now();
  const ColdStore* const store = engine_.spill_store();
  while (true) {
    absl::Status kept;
    bool congested = false;
    engine_.log().ForEachSink([&](ChangeSink& sink) {
      kept.Update(sink.Flush(engine_.log().last()));
      const absl::Status admitted = sink.AdmitWrite(kBytesPerCatchUp);
      const bool waits = sink.congested() || (!admitted.ok() && sink.making_room());
      if (!waits) kept.Update(admitted);
      congested |= waits;
    });
    RETURN_IF_ERROR(kept);
    while (store != nullptr && !store->congested() && SpillAhead(transaction_)) {
    }
    if (!congested && (store == nullptr || !store->congested())) return absl::OkStatus();
    RETURN_IF_ERROR(replayer_.Pause(1));
    RETURN_IF_ERROR(ReportProgress());
  }
}

absl::Status ImportAtStart(Services& services, FileSystem& files, const std::string& path,
                           const Importer::Progress& progress, const Importer::Warn& warn,
                           ImportTolerance tolerance, Bookmark* bookmark) {
  Engine& engine = services.engine;
  Dispatcher dispatcher(services);
  Replayer replayer(dispatcher, {.address = path});
  if (!services.importing()) services.replication_state.BeginImport(engine.clock().Now());
  const auto set_follows = [&](bool follows) {
    const TransactionScope scope(dispatcher.transaction(), engine.all_shards());
    engine.set_follows(follows);
  };
  const bool is_replica = engine.follows();
  set_follows(true);
  Importer importer(replayer, progress, warn);
  RETURN_IF_ERROR(importer.Import(files, path, tolerance));
  if (bookmark != nullptr) *bookmark = importer.bookmark();
  if (bookmark != nullptr && !bookmark->empty()) return absl::OkStatus();
  set_follows(false);
  while (ExpireSome(dispatcher.transaction())) {
  }
  set_follows(is_replica);
  return absl::OkStatus();
}

}  // namespace spillway
