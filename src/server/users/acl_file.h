#pragma once

#include <string>
#include <vector>

#include "commands/acl/users.h"
#include "server/config/config.h"

namespace spillway {

// An error names the line.
absl::StatusOr<std::vector<UserLine>> ReadAclFile(const std::string& path);

// Replaces the file whole or not at all.
absl::Status WriteAclFile(const std::string& path, const UserTable& users);

}  // namespace spillway
