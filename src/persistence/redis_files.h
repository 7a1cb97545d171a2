#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/os/file_system.h"

namespace spillway {

// Where Redis, with the server's options, keeps its data. Relative to the working directory.
struct RedisPaths {
  std::string manifest() const { return fmt::format("{}/{}.manifest", aof_folder, aof_name); }

  std::string rdb;  // empty if there is to be none
  // Both AOF names are empty for a program other than the server.
  std::string aof_folder;
  std::string aof_name;
};

// Tells one RDB file or append-only file from another by its contents, since copying changes times.
struct Fingerprint {
  enum class Kind : uint8_t { kRdb, kAof };

  // Fingerprints the file that `parts` make up. Empty parts do not count, since Redis adds one when
  // it starts.
  static absl::StatusOr<Fingerprint> Of(Kind kind, const std::vector<File*>& parts);

  bool operator==(const Fingerprint&) const = default;

  Kind kind;
  uint64_t size = 0;
  uint64_t checksum = 0;
};

// The metadata entry in which a data file lists the RDB and append-only files that it knows. A file
// that is not listed was put there later, by Redis or by an operator. docs/file-format.md has the
// format.
struct RedisFilesRecord {
  static constexpr std::string_view kEntry = "redis-files";

  enum class State : uint8_t {
    kOpen,    // in use, or left by a crash
    kClosed,  // by a clean stop
    kSaved,   // closed, and the RDB file has all the data
  };

  std::string Encode() const;
  static std::optional<RedisFilesRecord> Decode(std::string_view text);

  State state = State::kOpen;
  std::vector<Fingerprint> known;
};

// Keeps track of which of Redis's files the server has written, imported or seen. Thread-safe.
class RedisFiles {
 public:
  struct Found {
    Fingerprint::Kind kind;
    std::string path;
  };

  RedisFiles(FileSystem& files, const RedisPaths& paths) : files_(files), paths_(paths) {}

  // Finds the file of this kind, or the manifest that lists its parts.
  std::optional<Found> Find(Fingerprint::Kind kind) const;
  // Finds the file that Redis would load, or else the one of the other kind.
  std::optional<Found> FindPreferred(bool appendonly) const;
  absl::StatusOr<Fingerprint> Read(const Found& found) const;

  // Starts from the list in a data file's record.
  void Adopt(std::vector<Fingerprint> known);
  // Makes the files that exist now the known ones, and returns the paths of those that were
  // unknown. An unreadable file may be unchanged, so the known fingerprint of its kind stays.
  std::vector<std::string> Survey();
  // Call Expect before, and ConfirmExpected after, renaming a file into place. A crash in between
  // may leave either file, so both count as known.
  void Expect(const Fingerprint& coming);
  void ConfirmExpected();
  std::vector<Fingerprint> known() const;

 private:
  FileSystem& files_;
  const RedisPaths& paths_;
  mutable std::mutex mutex_;
  std::vector<Fingerprint> known_;
  std::optional<Fingerprint> expected_;
};

}  // namespace spillway
