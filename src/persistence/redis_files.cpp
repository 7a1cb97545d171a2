#include "persistence/redis_files.h"

#include <algorithm>
#include <array>
#include <memory>
#include <sstream>
#include <utility>

#include "backends/file/format/file_hashes.h"
#include "formats/foreign_file.h"

namespace spillway {
namespace {

constexpr auto kStateWords = std::to_array<std::string_view>({"open", "closed", "saved"});
constexpr auto kKindWords = std::to_array<std::string_view>({"rdb", "aof"});

template <typename Enum, size_t kCount>
std::optional<Enum> EnumOfWord(const std::array<std::string_view, kCount>& words,
                               std::string_view word) {
  const auto found = std::ranges::find(words, word);
  if (found == words.end()) return std::nullopt;
  return static_cast<Enum>(found - words.begin());
}

// Checksums only the end of a file, so that a start need not read all of it. That is enough, since
// an RDB file ends with its own checksum and an append-only file only grows. Under `rdbchecksum no`
// that checksum is zero, and the whole file is read.
absl::StatusOr<uint64_t> ChecksumOfEnd(Fingerprint::Kind kind, File& file, uint64_t size,
                                       uint64_t checksum) {
  constexpr uint64_t kChunk = uint64_t{64} << 10;
  const std::string no_checksum(sizeof(uint64_t), '\0');
  std::string bytes;
  bool whole = false;
  for (uint64_t end = size; end == size || (whole && end > 0); end -= bytes.size()) {
    const bool at_rdb_checksum = end == size && kind == Fingerprint::Kind::kRdb;
    bytes.resize(std::min(end, at_rdb_checksum ? no_checksum.size() : kChunk));
    RETURN_IF_ERROR(file.Read(end - bytes.size(), bytes));
    if (end == size) whole = bytes.ends_with(no_checksum);
    checksum = checksum * 31 + FileChecksum(bytes, 0);
  }
  return checksum;
}

}  // namespace

absl::StatusOr<Fingerprint> Fingerprint::Of(Kind kind, const std::vector<File*>& parts) {
  Fingerprint fingerprint{kind};
  for (File* const part : parts) {
    ASSIGN_OR_RETURN(const uint64_t part_size, part->Size());
    if (part_size == 0) continue;
    fingerprint.size += part_size;
    ASSIGN_OR_RETURN(fingerprint.checksum,
                     ChecksumOfEnd(kind, *part, part_size, fingerprint.checksum));
  }
  return fingerprint;
}

std::string RedisFilesRecord::Encode() const {
  std::string text(kStateWords[static_cast<size_t>(state)]);
  for (const auto& [kind, size, checksum] : known)
    text += fmt::format(" {} {} {}", kKindWords[static_cast<size_t>(kind)], size, checksum);
  return text;
}

std::optional<RedisFilesRecord> RedisFilesRecord::Decode(std::string_view text) {
  std::istringstream words{std::string(text)};
  std::string word;
  words >> word;
  const std::optional<State> stored = EnumOfWord<State>(kStateWords, word);
  if (!stored) return std::nullopt;
  RedisFilesRecord record{*stored};
  while (words >> word) {
    const auto kind = EnumOfWord<Fingerprint::Kind>(kKindWords, word);
    if (!kind) return std::nullopt;
    Fingerprint& fingerprint = record.known.emplace_back(Fingerprint{*kind});
    if (!(words >> fingerprint.size >> fingerprint.checksum)) return std::nullopt;
  }
  return record;
}

std::optional<RedisFiles::Found> RedisFiles::Find(Fingerprint::Kind kind) const {
  const std::vector<std::string> paths = kind == Fingerprint::Kind::kRdb
                                             ? std::vector{paths_.rdb}
                                             : std::vector{paths_.manifest(), paths_.aof_name};
  for (const std::string& path : paths) {
    if (files_.Exists(path)) return Found{kind, path};
  }
  return std::nullopt;
}

std::optional<RedisFiles::Found> RedisFiles::FindPreferred(bool appendonly) const {
  using enum Fingerprint::Kind;
  std::optional<Found> preferred = Find(appendonly ? kAof : kRdb);
  return preferred ? preferred : Find(appendonly ? kRdb : kAof);
}

absl::StatusOr<Fingerprint> RedisFiles::Read(const Found& found) const {
  ASSIGN_OR_RETURN(const std::vector<std::string> paths, ListForeignParts(files_, found.path));
  std::vector<std::unique_ptr<File>> open;
  std::vector<File*> parts;
  for (const std::string& path : paths) {
    ASSIGN_OR_RETURN(open.emplace_back(), files_.Open(path, FileSystem::Mode::kRead));
    parts.push_back(open.back().get());
  }
  return Fingerprint::Of(found.kind, parts);
}

void RedisFiles::Adopt(std::vector<Fingerprint> known) {
  const std::lock_guard lock(mutex_);
  known_ = std::move(known);
}

std::vector<std::string> RedisFiles::Survey() {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> unknown;
  for (const Fingerprint::Kind kind : {Fingerprint::Kind::kRdb, Fingerprint::Kind::kAof}) {
    const auto of_kind = [kind](const Fingerprint& fingerprint) {
      return fingerprint.kind == kind;
    };
    const std::optional<Found> found = Find(kind);
    if (!found) {
      std::erase_if(known_, of_kind);
    } else if (const absl::StatusOr<Fingerprint> fingerprint = Read(*found); fingerprint.ok()) {
      if (*fingerprint != expected_ && std::ranges::count(known_, *fingerprint) == 0)
        unknown.push_back(found->path);
      std::erase_if(known_, of_kind);
      known_.push_back(*fingerprint);
    }
  }
  return unknown;
}

void RedisFiles::Expect(const Fingerprint& coming) {
  const std::lock_guard lock(mutex_);
  expected_ = coming;
}

void RedisFiles::ConfirmExpected() {
  const std::lock_guard lock(mutex_);
  if (!expected_) return;
  const Fingerprint arrived = *expected_;
  std::erase_if(known_,
                [&](const Fingerprint& fingerprint) { return fingerprint.kind == arrived.kind; });
  known_.push_back(arrived);
  expected_.reset();
}

std::vector<Fingerprint> RedisFiles::known() const {
  const std::lock_guard lock(mutex_);
  std::vector<Fingerprint> all = known_;
  if (expected_) all.push_back(*expected_);
  return all;
}

}  // namespace spillway
