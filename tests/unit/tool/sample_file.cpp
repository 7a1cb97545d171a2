#include "tool/sample_file.h"

#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <sstream>
#include <utility>

#include <catch2/catch.hpp>

#include "backends/file/file_builder.h"
#include "backends/file/key_walk.h"
#include "backends/file/recovery.h"
#include "harness/system.h"
#include "types/long_string.h"

namespace spillway {
namespace {

constexpr uint64_t kSampleSeed = 0x0123456789abcdef;

// Thousands of repairs would spend minutes on a disk's syncs.
std::filesystem::path QuickDirectory() {
  return access("/dev/shm", W_OK) == 0 ? "/dev/shm" : std::filesystem::temp_directory_path();
}

std::string NameOf(int db, const std::string& key) { return fmt::format("{}:{}", db, key); }

}  // namespace

ToolRun Tool(const std::vector<std::string>& arguments, bool on_terminal) {
  std::ostringstream out;
  std::ostringstream err;
  Console console(out, err, on_terminal);
  const std::vector<std::string_view> views(arguments.begin(), arguments.end());
  const ToolExit exit = RunTool(views, console);
  return {exit, out.str(), err.str()};
}

Strings StringsOf(const std::string& path) {
  PosixFileSystem files;
  const PackingLimits limits;
  const auto recovered = RecoverDataFile(files, path, FileSystem::Mode::kRead, limits);
  REQUIRE(recovered.status() == absl::OkStatus());
  const KeyspaceMap map = recovered->file->ReadCatalog().value().map;
  Strings strings;
  REQUIRE(ForEachStoredKey(*recovered->file, [&](const absl::StatusOr<StoredKey>& stored) {
            ByteBuffer payload;
            const Record put = WholeValueRecord(stored.value(), payload);
            strings[NameOf(map.DatabaseOf(put.keyspace).value(), stored->key)] = put.payload;
            return true;
          }).ok());
  return strings;
}

SampleFile::SampleFile() : directory_(QuickDirectory() / "spillway-tool-XXXXXX") {
  REQUIRE(mkdtemp(directory_.data()) != nullptr);
  FileBuilder builder(PosixFileSystem().Open(path(), FileSystem::Mode::kCreate).value(), path(),
                      kSampleSeed, map_, /*scratch=*/false);
  file_ = std::move(builder).Finish(limits_).value();
}

SampleFile& SampleFile::Set(const std::string& key, const std::string& value, int db) {
  const bool added = strings_.insert_or_assign(NameOf(db, key), value).second;
  touched_.insert(NameOf(db, key));
  return Add({.kind = RecordKind::kPut,
              .replaces = !added,
              .keyspace = map_.KeyspaceOf(db),
              .key = key,
              .payload = value});
}

SampleFile& SampleFile::Append(const std::string& key, const std::string& more) {
  std::string& value = strings_.at(NameOf(0, key));
  ByteBuffer payload;
  Journal(&payload).Record(StringOperation::kWrite, uint64_t{value.size()}, std::string_view(more));
  value += more;
  touched_.insert(NameOf(0, key));
  return Add({.kind = RecordKind::kEdit,
              .keyspace = map_.KeyspaceOf(0),
              .key = key,
              .payload = payload.view()});
}

SampleFile& SampleFile::Delete(const std::string& key) {
  strings_.erase(NameOf(0, key));
  return Add({.kind = RecordKind::kDelete, .keyspace = map_.KeyspaceOf(0), .key = key});
}

SampleFile& SampleFile::Rename(const std::string& key, const std::string& target, int db) {
  REQUIRE(strings_.emplace(NameOf(db, target), strings_.at(NameOf(0, key))).second);
  touched_.insert(NameOf(db, target));
  for (Extent& commit : commits_) {
    if (commit.keys.contains(NameOf(0, key))) commit.keys.insert(NameOf(db, target));
  }
  return Delete(key).Add(
      {.kind = RecordKind::kRename, .keyspace = map_.KeyspaceOf(db), .key = target});
}

SampleFile& SampleFile::Flush(int db) {
  std::erase_if(strings_,
                [db](const auto& item) { return item.first.starts_with(NameOf(db, "")); });
  map_.Flush(db);
  ByteBuffer payload;
  map_.Encode(payload);
  return Add({.kind = RecordKind::kKeyspaces, .payload = payload.view()});
}

SampleFile& SampleFile::Add(const Record& record) {
  AppendRecord(uncommitted_.emplace_back(), record, kSampleSeed);
  return *this;
}

SampleFile::Extent SampleFile::Commit() {
  Rope bytes;
  for (const ByteBuffer& encoded : uncommitted_) {
    Record record = DecodeRecord(encoded.view()).value();
    record.ends_commit = &encoded == &uncommitted_.back();
    AppendRecord(bytes.tail(), record, kSampleSeed);
  }
  const uint64_t offset = file_->log().end();
  REQUIRE(file_->AppendCommits(bytes, std::ssize(uncommitted_)).ok());
  uncommitted_.clear();
  return commits_.emplace_back(offset, file_->log().end(), std::exchange(touched_, {}));
}

void SampleFile::Checkpoint() { REQUIRE(file_->WriteCheckpoint().ok()); }

void SampleFile::Crash() {
  file_.reset();
  bytes_ = compat::ReadFile(path());
}

void SampleFile::Close() {
  REQUIRE(file_->log().Sync().ok());
  REQUIRE(file_->log().NoteSyncedEnd().ok());
  Crash();
}

void SampleFile::Overwrite(uint64_t offset, const std::string& bytes) const {
  std::ofstream(path(), std::ios::binary)
      << std::string(bytes_).replace(offset, bytes.size(), bytes);
}

void SampleFile::CutAt(uint64_t size) const {
  std::ofstream(path(), std::ios::binary) << bytes_.substr(0, size);
}

std::set<std::string> SampleFile::Listing() const {
  std::set<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(directory_))
    names.insert(entry.path().filename());
  return names;
}

}  // namespace spillway
