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
  // Both are empty for a program that does not stand in for a Redis server.
  std::string aof_folder;
  std::string aof_name;
};

// Tells one RDB file or append-only file from another by its contents, since copying changes times.
struct Fingerprint {
  enum class Kind : uint8_t { kRdb, kAof };

  // Of the file that `parts` make up. Empty parts do not count: Redis adds one when it starts.
  static absl::StatusOr<Fingerprint> Of(Kind kind, const std::vector<File*>& parts);

  bool operator==(const Fingerprint&) const = default;

  Kind kind;
  uint64_t size = 0;
  uint64_t checksum = 0;
};

// What a data file remembers of Redis's files beside it, as an entry of its metadata. One that is
// not listed was put there later, by Redis or by an operator. docs/file-format.md has the format.
struct RedisFilesRecord {
  static constexpr std::string_view kEntry = "redis-files";

  enum class State : uint8_t {
    kOpen,    // in use, or left by a crash
    kClosed,  // by a clean stop
    kSaved,   // the same, and the RDB file has all the data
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

  // The file of this kind, or the manifest that lists its parts, if there is one.
  std::optional<Found> Find(Fingerprint::Kind kind) const;
  // The file that Redis would load, or else the one of the other kind.
  std::optional<Found> FindPreferred(bool appendonly) const;
  absl::StatusOr<Fingerprint> Read(const Found& found) const;

  // Starts from what a data file remembers.
  void Adopt(std::vector<Fingerprint> known);
  // Takes the files that are there now as the known ones, and returns the paths of those that were
  // not. One that cannot be read may be unchanged, so what is known of its kind stays.
  std::vector<std::string> Survey();
  // Around putting a file in place. In between, a crash may leave the old or the new one.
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
