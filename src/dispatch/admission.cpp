#include "dispatch/admission.h"

#include <string>

#include "acl/authorization.h"
#include "command/arguments.h"
#include "command/limits.h"

namespace spillway {
namespace {

constexpr size_t kLongestEcho = 128;

// As much of a client's word as an error repeats.
std::string_view Echoed(std::string_view word, size_t room = kLongestEcho) {
  return UpToNul(word).substr(0, room);
}

absl::Status UnknownCommandError(const CommandTable& commands, Args args) {
  if (const Command* container = commands.Find(args[0])) {
    return Error("ERR unknown subcommand '{}'. Try {} HELP.", Echoed(args[1]),
                 UpperCase(container->name));
  }
  if (args.size() == 1) return Error("ERR unknown command '{}'", Echoed(args[0]));
  std::string beginning;
  for (size_t i = 1; i < args.size() && beginning.size() < kLongestEcho; ++i) {
    beginning += fmt::format("'{}' ", Echoed(args[i], kLongestEcho - beginning.size()));
  }
  return Error("ERR unknown command '{}', with args beginning with: {}", Echoed(args[0]),
               beginning);
}

bool NeedsMemory(const Session& session, const Command& command, CommandFlags flags) {
  if (command.has(kRunsQueue)) return (session.queue.flags & kDenyOom) != 0;
  return (flags & kDenyOom) != 0 || (session.queue.open && !command.has(kNeverQueued));
}

}  // namespace

absl::Status AdmitUser(Services& services, Session& session, const Command& command, Args args) {
  if (!session.login.authenticated() && !command.has(kNoAuth) && services.users.login_required()) {
    return Error("NOAUTH Authentication required.");
  }
  return Authorize(services, session, command, args,
                   session.queue.open ? AclContext::kMulti : AclContext::kTopLevel);
}

absl::Status Admit(Services& services, Session& session, const Command* command, Args args,
                   bool out_of_memory) {
  if (command == nullptr) return UnknownCommandError(services.commands, args);
  if (!command->arity.Accepts(args.size())) return WrongArityError(command->name);
  if (session.queue.open && command->has(kNoMulti)) {
    return Error("ERR Command not allowed inside a transaction");
  }
  if (!session.login.exempt()) [[unlikely]]
    RETURN_IF_ERROR(AdmitUser(services, session, *command, args));
  if (out_of_memory && NeedsMemory(session, *command, services.FlagsOf(*command, args))) {
    return OverMaxmemoryError();
  }
  if (session.only_listens() && !command->has(kWhileSubscribed)) {
    return Error(
        "ERR Can't execute '{}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are "
        "allowed in this context",
        command->name);
  }
  if (session.monitoring && command->has(kReadOnly | kWrite | kMayReplicate)) {
    return Error("ERR Replica can't interact with the keyspace");
  }
  return absl::OkStatus();
}

}  // namespace spillway
