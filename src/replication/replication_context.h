#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "base/os/logger.h"
#include "base/sync/relaxed.h"
#include "session/output_limit.h"
#include "tls/tls_context.h"

namespace spillway {

// What a replica does when a command from its primary fails.
enum class PropagationErrorBehavior : uint8_t {
  kIgnore,  // continue if local writes may be the cause, and else take a full sync
  kPanic,
  kPanicOnReplicas,  // like kPanic, since an error in an append-only file always stops the start
};

// Redis options of these names, which may be changed while the server runs. Times are in seconds.
struct ReplicationSettings {
  Relaxed<int64_t> repl_backlog_size = 1 << 20;
  Relaxed<int64_t> repl_backlog_ttl = 3600;
  Relaxed<int64_t> repl_ping_replica_period = 10;
  Relaxed<int64_t> repl_timeout = 60;
  Relaxed<int64_t> min_replicas_to_write;
  Relaxed<int64_t> min_replicas_max_lag = 10;
  Relaxed<int64_t> replica_priority = 100;
  Relaxed<bool> replica_announced = true;
  Relaxed<int64_t> replica_announce_port;
  Relaxed<int64_t> shutdown_timeout = 10;
  Relaxed<PropagationErrorBehavior> propagation_error_behavior;
  SharedText replica_announce_ip;
  SharedText bind_source_addr;
  SharedText masterauth;
  SharedText masteruser;
  OutputLimit replica_output;
};

class Persistence;
class ReplicaHub;
struct Services;

// What replication needs of the server around it. Any thread may call these.
struct ReplicationHost {
  // The port that this replica announces to its primary, unless replica-announce-port is set.
  std::function<int64_t()> port;
  // Each returns null if those connections do not use TLS.
  std::function<TlsContext()> tls_for_replication;
  std::function<TlsContext()> tls_for_migration;
  // Gets the new value of `replicaof`, for CONFIG GET and REWRITE.
  std::function<void(const std::string&)> on_new_primary;
};

// What the parts of replication share.
struct ReplicationContext {
  Services& services;
  Persistence& persistence;
  Logger& logger;
  const ReplicationSettings& settings;
  const ReplicationHost& host;
  ReplicaHub& hub;
};

}  // namespace spillway
