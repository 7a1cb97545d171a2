#pragma once

#include "config/config.h"
#include "net/worker_pool.h"

namespace spillway {

// Adds the Server and CPU sections of INFO, and the commands LOLWUT and MODULE.
void AddProcessInfo(Services& services, const Config& config, const WorkerPool& workers);

}  // namespace spillway
