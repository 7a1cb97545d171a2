#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/os/file_system.h"
#include "encoding/target_server.h"
#include "session/session.h"

namespace spillway {

class StreamRebuilder;

// Tells a primary that a replica is Spillway, whatever version it claims. Other servers ignore it.
inline constexpr std::string_view kSpillwayCapability = "spillway";

// What a client has said through REPLCONF. It belongs to the client's thread until it is attached.
struct ReplicaOptions {
  // Infers the replica's product and version from these options. `usual` is the default where they
  // do not tell.
  TargetServer Target(TargetServer usual) const;

  std::string host;  // empty to use the connection's address
  int64_t port = 0;
  bool takes_new_id = false;  // after +CONTINUE
  bool wants_rdb_only = false;
  bool wants_keys = true;
  bool acknowledges = true;  // the replica sent PSYNC and not SYNC
  bool is_spillway = false;
  bool offers_rdb_channel = false;
  std::optional<TargetServer> valkey;  // no other server sends its version
};

// The state of one of this server's replicas. The ReplicaHub's lock guards it.
struct Replica {
  enum class Stage : uint8_t {
    kAwaitsFile,  // it is not known yet whether the data file has the stream from `offset` on
    kAwaitsSnapshot,
    kSnapshotting,
    kSendingRdb,
    kOnline,
    kDone,
  };

  // Whether the backlog from `offset` on must be kept for this replica.
  bool needs_stream() const {
    return stage != Stage::kAwaitsSnapshot && stage != Stage::kDone && !options.wants_rdb_only;
  }
  std::string Name() const { return fmt::format("{}:{}", options.host, options.port); }

  Session* session;  // null once the replica has disconnected
  ReplicaOptions options;
  TargetServer target;  // set when the replica is attached
  Stage stage = Stage::kAwaitsSnapshot;
  ByteBuffer staged;  // to be sent ahead of the stream
  bool idle = false;  // its connection has sent everything, and must be woken for more

  std::shared_ptr<File> rdb_file;
  uint64_t rdb_size = 0;
  uint64_t rdb_read = 0;
  std::shared_ptr<StreamRebuilder> rebuilder;  // while it is behind the backlog
  bool reading = false;  // another thread is reading the RDB file or the data file for it

  int64_t offset = 0;         // of the next byte to send
  int64_t acknowledged = -1;  // -1 until it has loaded its RDB file and sent an ACK
  int64_t synced = -1;        // the offset that it has synced to disk, if it reports one
  Millis acknowledged_at = 0;
  Millis progressed_at = 0;
  std::optional<Millis> over_soft_limit_since;
};

// A copy of what INFO, ROLE, WAIT and FAILOVER need to know.
struct ReplicaState {
  std::string host;
  int64_t port;
  Replica::Stage stage;
  int64_t acknowledged;
  int64_t lag_seconds;
  int64_t synced;

  bool online() const { return stage == Replica::Stage::kOnline; }
  // Redis shows zero for a replica that has acknowledged nothing yet.
  int64_t shown_offset() const { return std::max<int64_t>(acknowledged, 0); }
};

}  // namespace spillway
