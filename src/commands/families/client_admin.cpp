// The subcommands of CLIENT that show and control connections, whichever threads serve them.

#include <limits>
#include <optional>

#include "commands/call.h"
#include "commands/client_description.h"
#include "commands/families/families.h"
#include "commands/families/repeat_budget.h"
#include "commands/services.h"

namespace spillway {
namespace {

enum class ClientType : uint8_t { kNormal, kSubscriber, kPrimary, kReplica };

ClientType TypeOf(const Session& session) {
  if (session.role == ClientRole::kPrimary) return ClientType::kPrimary;
  if (session.role == ClientRole::kReplica) return ClientType::kReplica;
  return session.subscriptions.any() ? ClientType::kSubscriber : ClientType::kNormal;
}

absl::StatusOr<ClientType> ClientTypeArgument(std::string_view text) {
  const std::string name = LowerCase(text);
  if (name == "normal") return ClientType::kNormal;
  if (name == "pubsub") return ClientType::kSubscriber;
  if (name == "master") return ClientType::kPrimary;
  if (name == "replica" || name == "slave") return ClientType::kReplica;
  return Error("ERR Unknown client type '{}'", text);
}

struct ClientFilter {
  bool Matches(const Session& session) const {
    const Origin& origin = session.origin;
    return (!id || id == origin.id) && (!address || address == origin.address) &&
           (!local_address || local_address == origin.local_address) &&
           (!type || type == TypeOf(session)) && (!user || user == session.labels().user);
  }

  std::optional<uint64_t> id;
  std::optional<std::string_view> address;
  std::optional<std::string_view> local_address;
  std::optional<ClientType> type;
  std::optional<std::string_view> user;
  bool skips_caller = true;
};

absl::Status ClientInfo(Call& call) {
  return call.reply().Verbatim(DescribeClient(call.session(), call.now()));
}

absl::Status ClientList(Call& call) {
  const ClientRegistry& clients = call.services().clients;
  std::string lines;
  ClientFilter filter;
  const auto describe = [&](const Session& session) {
    if (filter.Matches(session)) lines += DescribeClient(session, call.now());
  };
  ArgumentReader options(call.args(2));
  if (options.Take("id", 1)) {
    RepeatBudget budget(call);
    for (const std::string_view word : options.rest()) {
      ASSIGN_OR_RETURN(const int64_t id, IntegerArgument(word, "ERR Invalid client ID"));
      const size_t before = lines.size();
      clients.With(id, describe);
      if (budget.IsRepeat(word)) budget.SpendBytes(lines.size() - before);
      RETURN_IF_ERROR(budget.status());
    }
    return call.reply().Verbatim(lines);
  }
  if (call.size() == 4 && options.Take("type")) {
    ASSIGN_OR_RETURN(filter.type, ClientTypeArgument(options.Next()));
  }
  if (!options.done()) return SyntaxError();
  clients.ForEach(describe);
  return call.reply().Verbatim(lines);
}

absl::Status TakeKillOption(ArgumentReader& options, const Users& users, ClientFilter& filter) {
  if (options.Take("id", 1)) {
    ASSIGN_OR_RETURN(filter.id,
                     IntegerInRange(options.Next(), 1, std::numeric_limits<int64_t>::max(),
                                    "ERR client-id should be greater than 0"));
  } else if (options.Take("type", 1)) {
    ASSIGN_OR_RETURN(filter.type, ClientTypeArgument(options.Next()));
  } else if (options.Take("addr", 1)) {
    filter.address = options.Next();
  } else if (options.Take("laddr", 1)) {
    filter.local_address = options.Next();
  } else if (options.Take("user", 1)) {
    filter.user = options.Next();
    if (users.Find(*filter.user) == nullptr) return Error("ERR No such user '{}'", *filter.user);
  } else if (options.Take("skipme", 1)) {
    filter.skips_caller = options.Take("yes");
    if (!filter.skips_caller && !options.Take("no")) return SyntaxError();
  } else {
    return SyntaxError();
  }
  return absl::OkStatus();
}

size_t KillClients(Call& call, const ClientFilter& filter) {
  size_t killed = 0;
  call.services().clients.ForEach([&](Session& session) {
    if (!filter.Matches(session) || (&session == &call.session() && filter.skips_caller)) return;
    ++killed;
    SendAway(session, &call.session());
  });
  return killed;
}

absl::Status ClientKill(Call& call) {
  if (call.size() == 3) {
    const size_t killed = KillClients(call, {.address = call[2], .skips_caller = false});
    return killed == 0 ? Error("ERR No such client") : call.reply().Ok();
  }
  ClientFilter filter;
  for (ArgumentReader options(call.args(2)); !options.done();) {
    RETURN_IF_ERROR(TakeKillOption(options, call.services().users, filter));
  }
  return call.reply().Integer(KillClients(call, filter));
}

absl::Status ClientUnblock(Call& call) {
  constexpr std::string_view kUnblocked = "UNBLOCKED client unblocked via CLIENT UNBLOCK";
  if (call.size() > 4) return call.SubcommandSyntaxError();
  ArgumentReader options(call.args(3));
  const bool with_error = options.Take("error");
  if (!options.done() && !options.Take("timeout")) {
    return Error("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  }
  ASSIGN_OR_RETURN(const int64_t id, IntegerArgument(call[2]));
  Services& services = call.services();
  bool unblocked = false;
  services.clients.With(id, [&](Session& session) {
    if (session.wait == nullptr) return;
    unblocked = true;
    if (with_error) {
      services.stats.CountError(kUnblocked);
      services.waits.Answer(session, fmt::format("-{}\r\n", kUnblocked));
    } else {
      services.waits.TimeOut(session);
    }
  });
  return call.reply().Integer(unblocked ? 1 : 0);
}

absl::Status ClientPauseCommand(Call& call) {
  using Scope = ClientPause::Scope;
  if (call.size() > 4) return call.SubcommandSyntaxError();
  ArgumentReader options(call.args(3));
  const Scope scope = options.Take("write") ? Scope::kWrites : Scope::kEverything;
  if (!options.done() && !options.Take("all")) {
    return Error("ERR CLIENT PAUSE mode must be WRITE or ALL");
  }
  ASSIGN_OR_RETURN(const Millis duration, TimeoutInMillis(call[2], call.now()));
  call.services().pause.Begin(scope, duration);
  return call.reply().Ok();
}

absl::Status ClientUnpause(Call& call) {
  call.services().pause.End();
  // All of them, since one that has seen the pause may not have parked yet.
  call.services().clients.ForEach([](Session& session) { session.link.Wake(); });
  return call.reply().Ok();
}

}  // namespace

void AddClientAdminCommands(CommandTable& table) {
  constexpr CommandFlags kFlags = kAdmin | kNoScript | kAnyTime;
  // clang-format off
  table.Add(Group::kConnection, {
    {"client|info", ClientInfo, Arity(2), kNoScript | kAnyTime, NoKeys(), "",
     "Describes this connection."},
    {"client|list", ClientList, Arity(-2), kFlags | kChangesNothing, NoKeys(),
     "[TYPE <NORMAL | MASTER | REPLICA | PUBSUB> | ID client-id [client-id ...]]",
     "Describes connections, one a line."},
    {"client|kill", ClientKill, Arity(-3), kFlags, NoKeys(),
     "<ip:port | [ID client-id] [TYPE <NORMAL | MASTER | REPLICA | PUBSUB>] [USER username] "
     "[ADDR ip:port] [LADDR ip:port] [SKIPME <YES | NO>]>",
     "Closes the connections that match every filter."},
    {"client|unblock", ClientUnblock, Arity(-3), kFlags | kExclusive, NoKeys(),
     "client-id [TIMEOUT | ERROR]", "Ends another client's blocking command."},
    {"client|pause", ClientPauseCommand, Arity(-3), kFlags | kExclusive, NoKeys(),
     "timeout [WRITE | ALL]",
     "Holds back all commands, or those that write, for some milliseconds."},
    {"client|unpause", ClientUnpause, Arity(2), kFlags, NoKeys(), "", "Ends a pause early."},
  });
  // clang-format on
}

}  // namespace spillway
