#pragma once

#include "backends/remote/remote_tier.h"
#include "base/os/logger.h"
#include "base/os/process.h"
#include "dispatch/services.h"
#include "net/network_context.h"
#include "persistence/persistence.h"
#include "replication/replication.h"

namespace spillway {

// The parts of a running server that options change and that monitoring reads.
struct ServerParts {
  Services& services;
  Logger& logger;
  NetworkContext& network;
  Persistence& persistence;
  RemoteTier& remote;
  Replication& replication;
  OomScore& oom_score;
};

}  // namespace spillway
