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
#include "formats/rdb/rdb_writer.h"
#include "persistence/persistence.h"

namespace spillway {

using RdbFields = std::map<std::string, std::string>;

// An order for one RDB file.
struct SnapshotJob {
  std::string path;  // empty for a file without a name
  bool with_keys = true;
  std::optional<TargetServer> target;  // if it is known who will load the file
  // Called at the dump's moment, with every shard locked. Returns notes for the file's header, or
  // nothing if the dump is no longer needed.
  std::function<std::optional<RdbFields>()> begin = [] { return RdbFields(); };
  // Asked now and then, on the dumper's thread.
  std::function<bool()> wanted = [] { return true; };
  // These two are called on that thread, which holds no shard. The first comes when a file is
  // whole, and has not got its name yet.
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

  // The dump's moment is this command's, unless it is part of a transaction or the dump has to wait
  // for another, for warm-up or for a load. The command must be exclusive.
  void Submit(ServerCall& call, SnapshotJob job);
  // The same, with a moment that the dumper's thread chooses. It needs every shard.
  void Submit(SnapshotJob job);
  // Gives up all dumps. The caller holds no shard, and submits no more.
  void Stop();

 private:
  // A job whose moment has come.
  struct Dump {
    SnapshotJob job;
    absl::Status status;
    std::optional<DraftFile> draft;
    std::shared_ptr<File> file;
    std::optional<RdbWriter> writer;
  };

  // Needs every shard.
  void BeginIfPossible(Transaction& transaction);
  absl::Status Begin(Transaction& transaction, Dump& dump, const RdbFields& fields);
  void Work();
  absl::Status Write(Transaction& transaction, Dump& dump);

  Services& services_;
  Persistence& persistence_;
  Logger& logger_;
  std::atomic<bool> stopping_ = false;
  // Both need every shard.
  std::deque<SnapshotJob> waiting_;
  std::unique_ptr<Dump> begun_;
  TaskPool thread_{1};
};

}  // namespace spillway
