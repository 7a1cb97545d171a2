#pragma once

#include "base/os/logger.h"
#include "config/config.h"

namespace spillway {

// Directs the log to `logfile` and to syslog, as far as they are configured.
absl::Status OpenLog(const Config& config, Logger& logger);

}  // namespace spillway
