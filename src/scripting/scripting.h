#pragma once

#include "base/logger.h"
#include "commands/services.h"

namespace spillway {

// Adds EVAL, SCRIPT, FUNCTION and their kin, before the first dispatcher is made. The libraries of
// functions are the engine's metadata, from which they are loaded when they are first needed.
// Call what it returns once the data is open, before any client: it loads the stored functions.
std::function<void()> AddScripting(Services& services, Logger& logger);

}  // namespace spillway
