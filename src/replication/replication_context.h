#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "base/os/logger.h"
#include "replication/replication_settings.h"
#include "tls/tls_context.h"

namespace spillway {

class Persistence;
class ReplicaHub;
struct Services;

// What replication needs of the server around it. Any thread may call these.
struct ReplicationHost {
  // The port that a primary should tell others of, unless replica-announce-port is set.
  std::function<int64_t()> port;
  // Null where TLS is not used.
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
