// `inspect`, for a data file or for a file that `import` accepts.

#include <map>
#include <vector>

#include "backends/file/recovery.h"
#include "backends/file/upkeep/compaction.h"
#include "base/text/text.h"
#include "formats/aof_reader.h"
#include "formats/foreign_file.h"
#include "formats/rdb_reader.h"
#include "formats/scdb_reader.h"
#include "tool/actions.h"
#include "tool/past.h"

namespace spillway {
namespace {

// Counts what a file holds, and keeps none of it.
class ForeignCensus final : public ImportVisitor {
 public:
  explicit ForeignCensus(Console& console) : console_(console) {}

  absl::Status OnKey(int db, std::string_view, LoadedValue&) override {
    ++keys_;
    ++keys_by_database_[db];
    return absl::OkStatus();
  }
  absl::Status OnLibrary(std::string_view) override {
    ++libraries_;
    return absl::OkStatus();
  }
  void OnField(std::string_view name, std::string_view value) override {
    if (name == "redis-ver") writer_ = fmt::format("Redis {}", value);
    if (name == "valkey-ver") writer_ = fmt::format("Valkey {}", value);
    if (name == "spillway-ver") writer_ = fmt::format("Spillway {}", value);
  }
  void OnSkipped(std::string_view what) override { skipped_.emplace_back(what); }
  absl::Status OnCommand(Args) override {
    ++commands_;
    return absl::OkStatus();
  }
  absl::Status OnProgress(uint64_t done, uint64_t total) override {
    console_.Progress("Reading", done, total);
    return absl::OkStatus();
  }

  void ReportWriter() const {
    if (!writer_.empty()) console_.Say("written by:      {}", writer_);
  }

  void ReportContents() const {
    if (keys_ != 0 || commands_ == 0) console_.Say("keys:            {}", keys_);
    for (const auto& [db, keys] : keys_by_database_)
      console_.Say("{:17}{}", fmt::format("  db{}:", db), keys);
    if (libraries_ != 0) console_.Say("libraries:       {}", libraries_);
    if (commands_ != 0) console_.Say("commands:        {}", commands_);
    for (const std::string& what : skipped_) console_.Say("not loaded:      {}", what);
  }

 private:
  Console& console_;
  std::string writer_;
  uint64_t keys_ = 0;
  std::map<int, uint64_t> keys_by_database_;
  uint64_t libraries_ = 0;
  uint64_t commands_ = 0;
  std::vector<std::string> skipped_;
};

}  // namespace

absl::Status InspectFile(const std::string& path, Console& console) {
  PosixFileSystem files;
  const PackingLimits limits;
  ASSIGN_OR_RETURN(const RecoveredFile recovered,
                   RecoverDataFile(files, path, FileSystem::Mode::kRead, limits));
  DataFile& file = *recovered.file;
  ASSIGN_OR_RETURN(const Catalog catalog, file.ReadCatalog());
  const Checkpoint checkpoint = file.last_checkpoint();

  console.Say("file:            {}", path);
  console.Say("format version:  {}", file.log().header().version);
  console.Say("size:            {} bytes", file.log().end() + recovered.torn_bytes);
  if (recovered.index_rebuilt) {
    console.Say("index:           unusable; the next start rebuilds it");
  } else {
    const IndexLayout& index = checkpoint.index;
    console.Say("live:            {} bytes", CompactedSize(checkpoint));
    console.Say("dead:            {} bytes", DeadBytes(checkpoint));
    console.Say("index:           {} in {}, through offset {}", Counted(index.slots_used, "slot"),
                Counted(index.exists() ? index.blocks() : 0, "block"), checkpoint.indexed_through);
  }
  console.Say("unindexed tail:  {}, {} bytes", Counted(file.tail_size().records, "record"),
              file.tail_size().bytes);
  if (recovered.torn_bytes != 0) {
    console.Say("torn tail:       {} bytes at offset {}; the next start cuts it",
                recovered.torn_bytes, recovered.torn_offset);
  }
  ASSIGN_OR_RETURN(const Past past, Past::Of(files, path, console));
  past.Report();
  console.Say("keys:            {}", catalog.keys());
  std::map<int, uint64_t> keys_by_database;
  for (const auto& [keyspace, totals] : catalog.totals) {
    const std::optional<int> db = catalog.map.DatabaseOf(keyspace);
    if (db && totals.keys != 0) keys_by_database[*db] = totals.keys;
  }
  for (const auto& [db, keys] : keys_by_database)
    console.Say("{:17}{}", fmt::format("  db{}:", db), keys);
  for (const auto& [name, place] : catalog.metadata)
    console.Say("metadata:        {}, {} bytes", Quoted(name), place.size);
  return absl::OkStatus();
}

std::optional<std::string> ForeignFormatOf(const std::string& path) {
  const auto file = PosixFileSystem().Open(path, FileSystem::Mode::kRead);
  if (!file.ok()) return std::nullopt;
  ByteReader reader(**file, (*file)->Size().value_or(0));
  const std::string start(reader.Peek(8));
  if (StartsAsScdb(start)) return "an scdb file";
  if (StartsAsCommands(start)) return "an append-only file";
  if (!StartsAsRdb(start)) return std::nullopt;
  const absl::StatusOr<int> version = ReadRdbVersion(reader);
  return version.ok() ? fmt::format("an RDB file of version {}", *version) : "an RDB file";
}

absl::Status InspectForeignFile(const std::string& path, std::string_view format,
                                Console& console) {
  ASSIGN_OR_RETURN(const auto file, PosixFileSystem().Open(path, FileSystem::Mode::kRead));
  ASSIGN_OR_RETURN(const uint64_t size, file->Size());
  console.Say("file:            {}", path);
  console.Say("format:          {}, which `import` turns into a data file", format);
  console.Say("size:            {} bytes", size);
  ForeignCensus census(console);
  const absl::Status read = ReadForeignFile(*file, /*is_log=*/false, PackingLimits(), census);
  census.ReportWriter();
  if (!read.ok())
    return Error("{} is not a Spillway data file, and does not import: {}", path, Message(read));
  census.ReportContents();
  return absl::OkStatus();
}

}  // namespace spillway
