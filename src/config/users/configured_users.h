#pragma once

#include <string>
#include <vector>

#include "acl/user.h"
#include "acl/users.h"
#include "config/config.h"

namespace spillway {

// The users that a start with this configuration has: from its `user` lines, or its ACL file.
absl::StatusOr<UserTable> ConfiguredUsers(const Config& config, const CommandTable& commands);

// For CONFIG REWRITE: makes the fewest edits to `lines` that let a restart reproduce
// `users`. Returns the lines that are still to be appended.
absl::StatusOr<std::vector<std::string>> UpdateUserLines(const Config& config, const Users& users,
                                                         std::vector<std::string>& lines);

}  // namespace spillway
