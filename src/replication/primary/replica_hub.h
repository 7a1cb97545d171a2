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
#include "replication/replication_context.h"
#include "session/server_call.h"

namespace spillway {

// Keeps the replication backlog and sends it to the replicas. On a primary the stream is made from
// the commits. On a replica it is the primary's, byte for byte, so that offsets mean the same along
// a chain and after a failover. Thread-safe; its lock is taken after the shards'.
class ReplicaHub final : public ChangeSink {
 public:
  ReplicaHub(Services& services, const ReplicationSettings& settings, Snapshotter& snapshotter,
             Logger& logger);

  void Append(const Commit& commit) override;
  // Wakes the replicas' connections, once for all the commits of one event loop iteration.
  absl::Status Flush() override;

  // The replicas' commands call this group, with every shard locked.

  static ReplicaOptions& OptionsOf(Session& session);
  // Starts a partial resync from `wanted` if the backlog allows it, and otherwise a full sync.
  void Attach(ServerCall& call, const std::optional<StreamPosition>& wanted);
  void Acknowledge(Session& session, int64_t offset, int64_t synced);

  // Lead makes this server a primary and Follow a replica. Both need every shard.

  void Lead(Transaction& transaction);
  void Follow(Transaction& transaction);

  // The link to this server's primary calls this group.

  // Returns nullopt if the data is not known to match any replication stream.
  std::optional<StreamPosition> position();
  void StartAt(StreamPosition position);
  void Forget();
  void ContinueAs(const std::string& id);
  // Adds bytes from the primary to the backlog. The caller holds the shards of the commands in
  // them.
  void Relay(std::string_view bytes, int db);

  int64_t offset() const;
  // The offset after the last change, not counting the pings since.
  int64_t offset_of_changes() const;
  void RequestAcknowledgements();
  std::vector<ReplicaState> Replicas() const;
  // Counts the replicas that are online and have acknowledged within min-replicas-max-lag.
  int64_t CountGoodReplicas() const;
  void ReviewGoodReplicas();
  // Sends pings and enforces timeouts and limits. Call it once a second, with no shard locked.
  void Tick(Transaction& transaction);

  void ReportHistory(InfoFields& fields) const;
  void ReportSyncs(InfoFields& fields) const;
  size_t kept_bytes() const;
  void ResetCounts();

 private:
  class ReplicaFeed;
  using ReplicaRef = std::shared_ptr<Replica>;

  // This group is in replica_transfer.cpp. Wake needs the lock, and the others take it as needed.
  Feed::State Fill(const ReplicaRef& replica, ByteBuffer& out);
  void Detach(Replica& replica);
  void RequestSnapshot(ServerCall& call, bool with_keys, TargetServer target);
  std::optional<RdbFields> BeginSnapshot(bool with_keys, TargetServer target,
                                         std::vector<ReplicaRef>& receivers);
  void SendRdb(const std::vector<ReplicaRef>& receivers,
               const absl::StatusOr<std::shared_ptr<File>>& rdb_file);
  void ReadRdbAhead(const ReplicaRef& replica);
  static void Wake(Replica& replica);

  // The methods in this group need the lock.
  void Drop(Replica& replica, std::string_view why);
  void DropAll(std::string_view why);
  void Supervise(Replica& replica, Millis now);
  void Grown();
  void Trim();
  // Needs the lock and every shard.
  void SetRecording(bool recording);

  Services& services_;
  const ReplicationSettings& settings_;
  Snapshotter& snapshotter_;
  Logger& logger_;
  std::atomic<bool> unannounced_ = false;  // the backlog has grown since replicas were woken

  mutable std::mutex mutex_;
  History history_;
  bool leads_ = true;
  bool recording_ = false;
  // Whether a server older than Redis 8.8 reads the stream, or may come back for a partial resync.
  bool has_old_replicas_ = false;
  int64_t offset_of_changes_ = 0;
  int64_t offset_of_request_ = -1;  // after the last REPLCONF GETACK
  int64_t next_trim_ = 0;
  int64_t seconds_since_ping_ = 0;
  int64_t seconds_without_replicas_ = 0;
  std::vector<ReplicaRef> replicas_;
  uint64_t full_syncs_ = 0;
  uint64_t partial_syncs_ = 0;
  uint64_t refused_partial_syncs_ = 0;
  TaskPool readers_{4};  // a worker must not wait for a disk
};

}  // namespace spillway
