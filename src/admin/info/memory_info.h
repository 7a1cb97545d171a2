#pragma once

#include "config/config.h"
#include "dispatch/services.h"

namespace spillway {

// Adds the Memory section of INFO, and the subcommands of MEMORY that concern the whole server.
void AddMemoryInfo(Services& services, const Config& config);

}  // namespace spillway
