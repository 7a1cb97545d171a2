#pragma once

#include <functional>

#include "base/logger.h"
#include "commands/services.h"

namespace spillway {

// Adds EVAL, SCRIPT, FUNCTION and their kin, before the first dispatcher is made. What it returns
// loads the libraries of functions from the engine's metadata: call it once the data is open.
std::function<void()> AddScripting(Services& services, Logger& logger);

}  // namespace spillway
