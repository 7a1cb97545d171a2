#pragma once

#include <string>
#include <vector>

#include "acl/users.h"
#include "config/config.h"

namespace spillway {

// Adds the lines that can be read to `users`. An error names each of the others.
absl::Status ReadAclFile(const std::string& path, std::vector<UserLine>& users);

// Replaces the file whole or not at all.
absl::Status WriteAclFile(const std::string& path, const UserTable& users);

}  // namespace spillway
