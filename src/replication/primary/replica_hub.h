#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "base/sync/task_pool.h"
#include "persistence/snapshotter.h"
#include "replication/history.h"
#include "replication/primary/replica.h"
#include "replication/replication_settings.h"
#include "session/server_call.h"

namespace spillway {

// This server's history, and the replicas that it is sent to. On a primary the history is made from
// the commits. On a replica it is its primary's, byte for byte, so that offsets mean the same along
// a chain and after a failover. Thread-safe; its lock comes after the shards'.
class ReplicaHub final : public ChangeSink {
 public:
  ReplicaHub(Services& services, const ReplicationSettings& settings, Snapshotter& snapshotter,
             Logger& logger);

  void Append(const Commit& commit) override;
  // Wakes the replicas' connections, once for all the commits of a worker's turn.
  absl::Status Flush() override;

  // For the commands of replicas, which are exclusive.

  static ReplicaOptions& OptionsOf(Session& session);
  // Sends the stream from `wanted` on if it can, and otherwise a dump first.
  void Attach(ServerCall& call, const std::optional<StreamPosition>& wanted);
  void Acknowledge(Session& session, int64_t offset, int64_t synced);

  // For changes of role, with every shard locked.

  void Lead(Transaction& transaction);
  void Follow(Transaction& transaction);

  // For the link to a primary.

  // Nothing if the data is not known to match any history.
  std::optional<StreamPosition> position();
  void StartAt(StreamPosition position);
  void Forget();
  void ContinueAs(const std::string& id);
  // Under the locks of the commands that these bytes are.
  void Relay(std::string_view bytes, int db);

  int64_t offset() const;
  // Of the last change, and not of the pings since.
  int64_t offset_of_changes() const;
  void RequestAcknowledgements();
  std::vector<ReplicaState> Replicas() const;
  // How many are online and have acknowledged within min-replicas-max-lag.
  int64_t CountGoodReplicas() const;
  void ReviewGoodReplicas();
  // Once a second, with no shard locked: pings, timeouts and limits.
  void Tick(Transaction& transaction);

  void ReportHistory(InfoFields& fields) const;
  void ReportSyncs(InfoFields& fields) const;
  size_t kept_bytes() const;
  void ResetCounts();

 private:
  class ReplicaFeed;
  using ReplicaRef = std::shared_ptr<Replica>;

  // In replica_transfer.cpp, and under the lock unless they take it.
  Feed::State Fill(const ReplicaRef& replica, ByteBuffer& out);
  void Detach(Replica& replica);
  void RequestSnapshot(ServerCall& call, bool with_keys, TargetServer target);
  std::optional<RdbFields> BeginSnapshot(bool with_keys, TargetServer target,
                                         std::vector<ReplicaRef>& receivers);
  void SendRdb(const std::vector<ReplicaRef>& receivers,
               const absl::StatusOr<std::shared_ptr<File>>& dump);
  void ReadRdbAhead(const ReplicaRef& replica);
  static void Wake(Replica& replica);

  // These need the lock.
  void Drop(Replica& replica, std::string_view why);
  void DropAll(std::string_view why);
  void Supervise(Replica& replica, Millis now);
  void Grown();
  void Trim();
  // And every shard.
  void SetRecording(bool recording);

  Services& services_;
  const ReplicationSettings& settings_;
  Snapshotter& snapshotter_;
  Logger& logger_;
  std::atomic<bool> unannounced_ = false;  // the history has grown since replicas were woken

  mutable std::mutex mutex_;
  History history_;
  bool leads_ = true;
  bool recording_ = false;
  // Whether a server before Redis 8.8 reads the history, or may come back for more of it.
  bool has_old_replicas_ = false;
  int64_t offset_of_changes_ = 0;
  int64_t offset_of_request_ = -1;  // for acknowledgements
  int64_t next_trim_ = 0;
  int64_t seconds_since_ping_ = 0;
  int64_t seconds_alone_ = 0;
  std::vector<ReplicaRef> replicas_;
  uint64_t full_syncs_ = 0;
  uint64_t partial_syncs_ = 0;
  uint64_t refused_partial_syncs_ = 0;
  TaskPool readers_{4};  // a worker must not wait for a disk
};

}  // namespace spillway
