#pragma once

#include <optional>

#include "base/os/logger.h"
#include "config/config.h"
#include "engine/engine.h"
#include "net/acceptor.h"
#include "persistence/importer.h"
#include "persistence/persistence.h"
#include "replication/peer.h"

// The options that are read once, in the form that the server's parts take them.
namespace spillway {

EngineLayout LayoutFor(const Config& config);
Endpoints EndpointsFor(const Config& config);
// Looks for files to import, so the current directory must be `dir`.
Persistence::Paths PathsFor(const Config& config);
ImportTolerance ImportToleranceFor(const Config& config);
// Returns the value of `replicaof`, or nothing for a server that starts as a primary.
std::optional<ServerAddress> PrimaryFor(const Config& config);
// Directs the log to `logfile` and to syslog, as far as they are configured.
absl::Status OpenLog(const Config& config, Logger& logger);

}  // namespace spillway
