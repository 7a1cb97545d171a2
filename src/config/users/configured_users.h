#pragma once

#include <string>
#include <vector>

#include "acl/user.h"
#include "acl/users.h"
#include "config/config.h"

namespace spillway {

// The users that a start with this configuration has: from its `user` lines, or its ACL file.
absl::StatusOr<UserTable> ConfiguredUsers(const Config& config, const CommandTable& commands);

// For CONFIG REWRITE: edits the lines of the configuration file, as little as it takes for them to
// give `users`. Returns the lines that are still to be appended.
absl::StatusOr<std::vector<std::string>> UpdateUserLines(const Config& config, const Users& users,
                                                         std::vector<std::string>& lines);

}  // namespace spillway
