#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "backends/file/format/draft_file.h"
#include "base/sync/task_pool.h"
#include "dispatch/services.h"
#include "formats/rdb_writer.h"
#include "persistence/persistence.h"

namespace spillway {

using RdbFields = std::map<std::string, std::string>;

// A request for one RDB file.
struct SnapshotJob {
  std::string path;  // empty for a file without a name
  bool with_keys = true;
  std::optional<TargetServer> target;  // if it is known who will load the file
  // Called when the snapshot begins, with every shard locked. Returns auxiliary fields for the
  // file's header, or nullopt if the file is no longer needed.
  std::function<std::optional<RdbFields>()> begin = [] { return RdbFields(); };
  // Polled on the Snapshotter's thread. Returning false cancels the job.
  std::function<bool()> wanted = [] { return true; };
  // `written` and `done` are called on the Snapshotter's thread, with no shard locked. `written` is
  // called when the file is complete but not yet renamed into place.
  std::function<absl::Status(Transaction&, File&)> written = [](Transaction&, File&) {
    return absl::OkStatus();
  };
  std::function<void(Transaction&, absl::StatusOr<std::shared_ptr<File>>)> done =
      [](Transaction&, const auto&) {};
};

// Writes RDB files of the keyspace in the background, one at a time. Thread-safe.
class Snapshotter {
 public:
  Snapshotter(Services& services, Persistence& persistence, Logger& logger)
      : services_(services), persistence_(persistence), logger_(logger) {}
  Snapshotter(const Snapshotter&) = delete;
  Snapshotter& operator=(const Snapshotter&) = delete;
  ~Snapshotter() { Stop(); }

  // Queues a job, and begins its snapshot within this command if it can. It begins later if the
  // command is part of a transaction, or must wait for another job, warm-up or a load. The command
  // must be exclusive.
  void Submit(ServerCall& call, SnapshotJob job);
  // Queues a job whose snapshot the Snapshotter's thread will begin. Needs every shard.
  void Submit(SnapshotJob job);
  // Cancels all jobs. The caller holds no shard, and submits no more.
  void Stop();

 private:
  // A job whose snapshot has begun.
  struct RunningJob {
    SnapshotJob job;
    absl::Status status;
    std::optional<DraftFile> draft;
    std::shared_ptr<File> file;
    std::optional<RdbWriter> writer;
  };

  // Needs every shard.
  void BeginIfPossible(Transaction& transaction);
  absl::Status Begin(Transaction& transaction, RunningJob& running, const RdbFields& fields);
  void Work();
  absl::Status Write(Transaction& transaction, RunningJob& running);

  Services& services_;
  Persistence& persistence_;
  Logger& logger_;
  std::atomic<bool> stopping_ = false;
  // Access to `waiting_` and `begun_` needs every shard.
  std::deque<SnapshotJob> waiting_;
  std::unique_ptr<RunningJob> begun_;
  TaskPool thread_{1};
};

}  // namespace spillway
