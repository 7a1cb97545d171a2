#pragma once

#include <atomic>
#include <cstdint>

#include "base/logger.h"
#include "commands/services.h"
#include "server/client_eviction.h"
#include "server/network_settings.h"
#include "server/oom_score.h"
#include "server/tcp_port.h"

namespace spillway {

class Persistence;
class RemoteTier;
class Replication;
class TlsPort;

// The parts of a running server that its listeners, workers and options reach.
struct NetworkContext {
  Services& services;
  Logger& logger;
  Persistence& persistence;
  RemoteTier& remote;
  TlsPort& tls;
  Replication& replication;
  NetworkSettings settings;
  TcpPort plain_port;
  ClientEviction client_eviction{services, logger};
  OomScore oom_score{logger};
  std::atomic<int64_t> open_connections = 0;
  std::atomic<int> workers_started = 0;
};

}  // namespace spillway
