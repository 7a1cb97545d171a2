#pragma once

#include <atomic>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/sync/relaxed.h"
#include "dispatch/replayer.h"
#include "persistence/persistence.h"
#include "replication/peer.h"
#include "replication/primary/replica_hub.h"
#include "replication/replication_context.h"

namespace spillway {

// How far a replica is with its primary. For any thread to read.
struct LinkState {
  enum class Stage : uint8_t { kWaiting, kConnecting, kHandshake, kSyncing, kConnected };

  Relaxed<Stage> stage = Stage::kWaiting;
  Relaxed<Millis> heard_at;
  Relaxed<Millis> down_since;  // zero if it has never been up
  Relaxed<uint64_t> rdb_size;  // zero if it is not known
  Relaxed<uint64_t> rdb_received;
  Relaxed<bool> lacks_data;  // the old data is gone, and no dump has loaded since
  // Since the link was last up.
  SharedText last_error;
  Relaxed<int64_t> failed_syncs;
  Relaxed<Millis> retry_at;
  std::atomic<uint64_t> failed_commands = 0;  // of the primary's
};

// One connection to a primary, from the handshake to its loss, on a thread that may wait.
class PrimarySession {
 public:
  PrimarySession(const ReplicationContext& context, Replayer& replayer, LinkState& state)
      : context_(context), hub_(context.hub), replayer_(replayer), state_(state) {}

  // Returns once the primary has agreed to a full or a partial sync. With `failover` it is a
  // replica of this server, and is asked to take over.
  absl::Status Open(const ServerAddress& address, bool failover);
  // Takes the dump if one comes, and applies the stream. It returns only to say why it ended.
  absl::Status Follow();

  // Whether the primary has made a snapshot for this session, and that has not been loaded.
  bool wasted_snapshot() const { return rdb_position_ && !loaded_; }
  // Whether the data may differ from the primary's, so that only a full sync helps.
  bool diverged() const { return diverged_; }

 private:
  // In primary_handshake.cpp.
  template <typename... Words>
  absl::StatusOr<std::string> Ask(const Words&... words);
  absl::Status Introduce();
  absl::Status RequestSync(bool failover);

  // In full_sync.cpp.
  absl::Status SyncFully();
  absl::Status ReceiveRdb(File& file);
  absl::Status CheckRdb(File& file);
  absl::Status ReserveDiskSpace(uint64_t bytes);
  absl::Status KeepForRestart(DraftFile& draft, File& dump);
  absl::Status ReplaceData(File& file);
  absl::Status LoadRdb(File& file);
  absl::Status KeepAlive();
  absl::Status DropAllData();

  absl::Status ApplyInput();
  bool Tolerates(const Command& command, const absl::Status& error);
  absl::Status Diverge(const absl::Status& error);
  absl::Status Acknowledge();
  bool NoteSyncedOffsets();
  Millis timeout() const { return context_.settings.repl_timeout * 1000; }
  Millis Now() const { return context_.services.engine.clock().Now(); }

  const ReplicationContext& context_;
  ReplicaHub& hub_;
  Replayer& replayer_;
  LinkState& state_;
  std::optional<Peer> peer_;
  std::optional<StreamPosition> rdb_position_;  // if a dump is to come
  bool loaded_ = false;
  bool diverged_ = false;
  int64_t kept_alive_micros_ = 0;
  std::optional<int64_t> error_logged_micros_;

  RequestParser parser_;
  RequestBatch batch_;
  std::vector<Request> requests_;
  size_t parsed_ = 0;  // of the input, which keeps a transaction until its EXEC
  int64_t acknowledged_micros_ = 0;
  // Acknowledged offsets that the disk does not have yet, by their positions in the data file.
  std::map<uint64_t, int64_t> unsynced_offsets_;
  int64_t synced_offset_ = -1;
};

}  // namespace spillway
