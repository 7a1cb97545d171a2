#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "backends/file/file_backend.h"
#include "base/os/file_system.h"
#include "base/os/logger.h"
#include "engine/transaction.h"
#include "persistence/redis_files.h"
#include "persistence/save_schedule.h"

namespace spillway {

// The choices of `spill-to`. The caller of Start sets up any store but the file.
enum class SpillTarget : uint8_t { kNone, kFile, kRemote };

// Each field is the option of that name.
struct PersistenceSettings {
  // Wherever Redis would keep data on a disk, in either of its ways.
  bool lasting() const { return save.has_rules() || appendonly; }

  SaveSchedule save{SteadyMillis()};
  Relaxed<bool> appendonly;
  Relaxed<bool> rdbcompression = true;
};

// Keeps the file backend in the state that the options ask for: on a lasting file, on a scratch
// file that only holds what spills, or closed.
class Persistence {
 public:
  // Relative to the working directory.
  struct Paths {
    std::string data_file;
    RedisPaths redis;
    // What a first start may import, best first.
    std::vector<std::string> importable;
  };
  // Loads the data at `path` into the engine.
  using Import = std::function<absl::Status(const std::string& path)>;

  Persistence(Engine& engine, Logger& logger,
              PosixFileSystem::Reads reads = PosixFileSystem::Reads::kMapped);

  PersistenceSettings& settings() { return settings_; }
  FileSettings& file_settings() { return file_settings_; }
  FileBackend& backend() { return backend_; }
  FileSystem& files() { return files_; }
  const Paths& paths() const { return paths_; }
  const RedisFiles& redis_files() const { return redis_files_; }
  // Whether the RDB file had all the data at the start.
  bool started_from_rdb() const { return started_from_rdb_; }
  // Where a replica keeps its primary's dump until the data file has all of it. A start that finds
  // one there loads it in place of the data file.
  std::string unfinished_sync_path() const { return paths_.data_file + ".sync"; }
  // For when that dump has been loaded. It syncs the data file first.
  absl::Status RemoveKeptRdb();
  // A file without a name, beside the data file or else among the system's temporary files.
  absl::StatusOr<std::unique_ptr<File>> CreateScratchFile();
  // Whether the data outlives the process.
  bool lasting() const { return lasting_; }
  // Whether a full sync is under way. It begins with every shard locked.
  void set_syncing(bool syncing) { syncing_ = syncing; }

  // While no other thread uses the engine.
  absl::Status Start(Paths paths, SpillTarget spill_to, const Import& import = nullptr);
  absl::Status Stop();

  // Follows a change of the settings. Every shard is locked, for as long as it takes to write all
  // the data to a new file.
  absl::Status Reconcile(Transaction& transaction);

  // Around putting one of Redis's files in place, so that the data file knows it for its own
  // whenever a crash comes. The caller holds no shard.
  absl::Status ExpectRedisFile(Transaction& transaction, Fingerprint::Kind kind, File& file);
  void ConfirmRedisFile(Transaction& transaction);
  // Before the data file is closed: it is to win over the files that are there now.
  void SurveyRedisFiles();
  // Needs every shard.
  void RecordRedisFiles(Transaction& transaction, RedisFilesRecord::State state);

 private:
  // Only a server stands in for Redis. Other programs leave the data file's record to it.
  bool follows_redis_files() const { return !paths_.redis.aof_name.empty(); }
  absl::Status DropUnfinishedSync();
  // The files that a start could load, best first.
  std::vector<std::string> FindSources();
  void LogPassedOver(const std::string& used);
  absl::Status StartFromDataFile(const Import& import);
  // The file that Redis would load, if the data file does not know it.
  absl::StatusOr<std::optional<std::string>> FindReplacement(const RedisFilesRecord& record);
  absl::Status CreateFile(bool scratch);
  // `replaced` is the data file that is there, if there is one.
  absl::Status StartFrom(const std::string& source, const Import& import, File* replaced = nullptr);
  absl::Status SwitchFile(Transaction& transaction, bool lasting);

  Engine& engine_;
  Logger& logger_;
  PersistenceSettings settings_;
  FileSettings file_settings_;
  PosixFileSystem files_;
  FileBackend backend_;
  Paths paths_;
  RedisFiles redis_files_{files_, paths_.redis};
  bool started_from_rdb_ = false;
  Relaxed<bool> lasting_;
  Relaxed<bool> syncing_;
  std::atomic<uint64_t> scratch_files_ = 0;
};

}  // namespace spillway
