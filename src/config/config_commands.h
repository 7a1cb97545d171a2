#pragma once

#include "config/config.h"

namespace spillway {

// Adds CONFIG to the server's command table.
void AddConfigCommands(Config& config, ServerParts& server);

}  // namespace spillway
