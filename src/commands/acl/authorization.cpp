#include "commands/acl/authorization.h"

#include "commands/acl/user.h"
#include "commands/services.h"

namespace spillway {
namespace {

std::string_view WhatExecLacks(Denial::Reason reason) {
  if (reason == Denial::Reason::kCommand) return "execute the command or subcommand";
  if (reason == Denial::Reason::kKey) return "touch the specified keys";
  return "access one of the channels used as arguments";
}

}  // namespace

absl::Status Authorize(Services& services, Session& session, const Command& command, Args args,
                       AclContext context) {
  if (session.login.exempt()) return absl::OkStatus();
  const std::optional<Denial> denial = session.login.user().Check(command, args);
  if (!denial) return absl::OkStatus();

  const std::string& user = session.login.account().name();
  const bool of_command = denial->reason == Denial::Reason::kCommand;
  services.denials.Add(denial->reason, context, of_command ? command.name : args[denial->index],
                       user, session, services.engine.clock().Now());
  if (context == AclContext::kExec) {
    return Error(
        "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC "
        "call. This command is no longer allowed for the following reason: no permission to {}",
        WhatExecLacks(denial->reason));
  }
  // Errors end up in clients' logs, so they name no key or channel.
  return Error("{} {}", context == AclContext::kLua ? "ERR ACL failure in script:" : "NOPERM",
               of_command ? ExplainDenial(*denial, user, command, args)
                          : fmt::format("No permissions to access a {}", NameOf(denial->reason)));
}

bool IsAuthorized(Session& session, const Command& command, Args args) {
  return !session.login.user().Check(command, args);
}

bool MayReadAllKeys(Session& session, const Command& command, Args args) {
  Login& login = session.client().login;
  return login.exempt() || login.user().ReadsAllKeysIn(command, args);
}

std::string ExplainDenial(Denial denial, std::string_view user, const Command& command, Args args) {
  const bool of_command = denial.reason == Denial::Reason::kCommand;
  return fmt::format("User {} has no permissions to {} the '{}' {}", user,
                     of_command ? "run" : "access", of_command ? command.name : args[denial.index],
                     NameOf(denial.reason));
}

std::string_view NameOf(Denial::Reason reason) {
  switch (reason) {
    case Denial::Reason::kCommand:
      return "command";
    case Denial::Reason::kKey:
      return "key";
    case Denial::Reason::kChannel:
      return "channel";
    case Denial::Reason::kAuth:
      break;
  }
  return "auth";
}

}  // namespace spillway
