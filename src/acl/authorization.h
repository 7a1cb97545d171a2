#pragma once

#include <string>
#include <string_view>

#include "acl/denial.h"
#include "command/command.h"

// Whether a client's user may run a request, whose words must fit the command's arity. For a
// script's commands, the session is the script's own, which knows the selected database.

namespace spillway {

class Session;
struct Services;

// A denial is counted, enters ACL LOG, and is returned as the error that Redis gives in `context`.
absl::Status Authorize(Services& services, Session& session, const Command& command, Args args,
                       AclContext context);
// The same question, which leaves no trace.
bool IsAuthorized(const Services& services, Session& session, const Command& command, Args args);
// For a request that goes on to read keys which it does not name.
bool MayReadAllKeys(Session& session, const Command& command, Args args);

// Names the user, and the command, key, channel or database.
std::string ExplainDenial(Denial denial, std::string_view user, const Command& command, Args args);
std::string_view NameOf(Denial::Reason reason);

}  // namespace spillway
