#pragma once

#include "config/config.h"

namespace spillway {

class Users;

// Edits the file that `config` was read from, as little as it takes for it to give the present
// values, and `users` if there are any. The file is replaced whole or not at all.
absl::Status RewriteConfigFile(const Config& config, const Users* users = nullptr);

}  // namespace spillway
