#pragma once

#include <span>
#include <string>
#include <string_view>

#include "acl/user.h"
#include "acl/users.h"
#include "config/config.h"

// `user` lines, which the configuration and the ACL file have in common.

namespace spillway {

// The users that a start with `config` and these lines gives. A user may be defined once in each
// file, and the last definition counts. An error names each faulty line, and no password.
absl::StatusOr<UserTable> DefineUsers(std::span<const UserLine> lines, const Config& config,
                                      const CommandTable& commands);

// Without its line end. Only words that Redis could not read back are quoted.
std::string PrintUserLine(std::string_view name, const User& user);

}  // namespace spillway
