#include "acl/authorization.h"

#include "acl/user.h"

namespace spillway {
namespace {

std::string_view WhatExecLacks(Denial::Reason reason) {
  if (reason == Denial::Reason::kCommand) return "execute the command or subcommand";
  if (reason == Denial::Reason::kKey) return "touch the specified keys";
  if (reason == Denial::Reason::kDatabase) return "access one of the databases used";
  return "access one of the channels used as arguments";
}

std::string_view ObjectOf(Denial denial, const Command& command, Args args) {
  return denial.index == 0 ? command.name : args[denial.index];
}

}  // namespace

std::optional<Denial> Authorizer::DenialOf(Session& session, const Command& command,
                                           Args args) const {
  // A request that joins a MULTI will run in the database that the queue selects.
  const DatabaseChoice choice = {session.queue.db.value_or(session.db), engine_.databases()};
  return session.client().login.user().Check(command, args, choice);
}

absl::Status Authorizer::Authorize(Session& session, const Command& command, Args args,
                                   AclContext context) {
  const Login& login = session.client().login;
  if (login.exempt()) return absl::OkStatus();
  const std::optional<Denial> denial = DenialOf(session, command, args);
  if (!denial) return absl::OkStatus();

  const std::string& user = login.account().name();
  denials_.Add(denial->reason, context, ObjectOf(*denial, command, args), user, session.client(),
               engine_.clock().Now());
  if (context == AclContext::kExec) {
    return Error(
        "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC "
        "call. This command is no longer allowed for the following reason: no permission to {}",
        WhatExecLacks(denial->reason));
  }
  // Errors end up in clients' logs, so they name no key or channel.
  std::string text = fmt::format("No permissions to access a {}", NameOf(denial->reason));
  if (denial->reason == Denial::Reason::kDatabase) text = "No permissions to access database";
  if (denial->reason == Denial::Reason::kCommand)
    text = ExplainDenial(*denial, user, command, args);
  return Error("{} {}", context == AclContext::kLua ? "ERR ACL failure in script:" : "NOPERM",
               text);
}

bool MayReadAllKeys(Session& session, const Command& command, Args args) {
  Login& login = session.client().login;
  // Such a request names no database, so their count does not matter.
  return login.exempt() || login.user().ReadsAllKeysIn(command, args, {session.db, 0});
}

std::string ExplainDenial(Denial denial, std::string_view user, const Command& command, Args args) {
  const std::string_view object = ObjectOf(denial, command, args);
  if (denial.reason == Denial::Reason::kDatabase)
    return fmt::format("User {} has no permissions to access database {}", user, object);
  return fmt::format("User {} has no permissions to {} the '{}' {}", user,
                     denial.reason == Denial::Reason::kCommand ? "run" : "access", object,
                     NameOf(denial.reason));
}

std::string_view NameOf(Denial::Reason reason) {
  switch (reason) {
    case Denial::Reason::kDatabase:
      return "database";
    case Denial::Reason::kCommand:
      return "command";
    case Denial::Reason::kKey:
      return "key";
    case Denial::Reason::kChannel:
      return "channel";
    case Denial::Reason::kCertificate:
      return "tls-cert";
    case Denial::Reason::kAuth:
      break;
  }
  return "auth";
}

}  // namespace spillway
