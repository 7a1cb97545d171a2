#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "acl/denial.h"
#include "acl/denial_log.h"
#include "command/command.h"
#include "engine/engine.h"
#include "session/session.h"

namespace spillway {

// Decides whether a client's user may run a request, whose arguments must fit the command's arity.
// For a script's commands, pass the script's own session, which knows the selected database.
class Authorizer {
 public:
  Authorizer(DenialLog& denials, Engine& engine) : denials_(denials), engine_(engine) {}

  // A denial is counted, enters ACL LOG, and is returned as the error that Redis gives in
  // `context`.
  absl::Status Authorize(Session& session, const Command& command, Args args, AclContext context);
  // Whether Authorize would succeed. A denial is neither counted nor logged.
  bool Allows(Session& session, const Command& command, Args args) const {
    return !DenialOf(session, command, args);
  }

 private:
  std::optional<Denial> DenialOf(Session& session, const Command& command, Args args) const;

  DenialLog& denials_;
  Engine& engine_;
};

// Whether the client's user may run a request that goes on to read keys which it does not name.
bool MayReadAllKeys(Session& session, const Command& command, Args args);

// The text of a denial, which names the user and the command, key, channel or database.
std::string ExplainDenial(Denial denial, std::string_view user, const Command& command, Args args);
std::string_view NameOf(Denial::Reason reason);

}  // namespace spillway
