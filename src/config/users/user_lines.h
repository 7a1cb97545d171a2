// `user` lines, which the configuration and the ACL file have in common.

#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "acl/user.h"
#include "acl/users.h"
#include "config/config.h"

namespace spillway {

// The users that a start with `config` and these lines gives. A user may be defined once in each
// file, and the last definition counts. An error names each faulty line, and no password.
absl::StatusOr<UserTable> DefineUsers(std::span<const UserLine> lines, const Config& config,
                                      const CommandTable& commands);

// Formats a `user` line, with no line break. Only words that Redis could not read back are quoted.
std::string PrintUserLine(std::string_view name, const User& user);

// Adds the ACL file's valid lines to `users`. The error names each invalid one.
absl::Status ReadAclFile(const std::string& path, std::vector<UserLine>& users);

// Replaces the ACL file atomically.
absl::Status WriteAclFile(const std::string& path, const UserTable& users);

}  // namespace spillway
