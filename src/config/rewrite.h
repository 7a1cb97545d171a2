#pragma once

#include "config/config.h"

namespace spillway {

class Users;

// Implements CONFIG REWRITE: makes the fewest edits to the configuration file that let a restart
// reproduce the present options and `users`. The file is replaced atomically.
absl::Status RewriteConfigFile(const Config& config, const Users* users = nullptr);

}  // namespace spillway
