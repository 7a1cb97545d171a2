// REPLICAOF and FAILOVER.

#include "base/text/text.h"
#include "replication/replication.h"

namespace spillway {
namespace {

absl::Status ReplicaOf(ServerCall& call, Replication& replication) {
  if (replication.failover()) return Error("ERR REPLICAOF not allowed while failing over.");
  if (EqualsIgnoreCase(call[1], "no") && EqualsIgnoreCase(call[2], "one")) {
    replication.Lead(call.transaction());
    return call.reply().Ok();
  }
  if (call.session().role != ClientRole::kClient)
    return Error("ERR Command is not valid when client is a replica.");
  ASSIGN_OR_RETURN(const int64_t port,
                   IntegerInRange(call[2], 0, UINT16_MAX, "ERR Invalid master port"));
  if (call[1].empty() || !IsPlainHost(call[1])) return Error("ERR Invalid master host");
  const ServerAddress primary = {std::string(call[1]), static_cast<int>(port)};
  if (replication.link().primary() == primary)
    return call.reply().Simple("OK Already connected to specified master");
  replication.Follow(call.transaction(), primary);
  return call.reply().Ok();
}

absl::StatusOr<Failover> ParseFailover(Args args) {
  constexpr Millis kLongestTimeout = Millis{1} << 40;  // so that microseconds cannot overflow
  Failover failover;
  for (ArgumentReader options(args); !options.done();) {
    if (!failover.deadline_micros && options.Take("timeout", 1)) {
      ASSIGN_OR_RETURN(const Millis timeout, IntegerArgument(options.Next()));
      if (timeout <= 0) return Error("ERR FAILOVER timeout must be greater than 0");
      failover.deadline_micros = SteadyMicros() + 1000 * std::min(timeout, kLongestTimeout);
    } else if (!failover.target && options.Take("to", 2)) {
      failover.target = {std::string(options.Next())};
      ASSIGN_OR_RETURN(const int64_t port, IntegerArgument(options.Next()));
      failover.target->port = static_cast<int>(std::clamp<int64_t>(port, -1, INT32_MAX));
    } else if (!failover.force && options.Take("force")) {
      failover.force = true;
    } else {
      return SyntaxError();
    }
  }
  return failover;
}

absl::Status CheckFailover(const Failover& failover, const std::vector<ReplicaState>& replicas) {
  if (replicas.empty()) return Error("ERR FAILOVER requires connected replicas.");
  if (failover.force && !(failover.deadline_micros && failover.target))
    return Error("ERR FAILOVER with force option requires both a timeout and target HOST and IP.");
  if (!failover.target) return absl::OkStatus();
  const auto target = std::ranges::find_if(replicas, [&](const ReplicaState& replica) {
    return replica.host == failover.target->host && replica.port == failover.target->port;
  });
  if (target == replicas.end()) return Error("ERR FAILOVER target HOST and PORT is not a replica.");
  return target->online() ? absl::OkStatus() : Error("ERR FAILOVER target replica is not online.");
}

absl::Status FailoverCommand(ServerCall& call, Replication& replication) {
  if (call.size() == 2 && EqualsIgnoreCase(call[1], "abort")) {
    if (!replication.failover()) return Error("ERR No failover in progress.");
    replication.EndFailover(call.transaction(), Error("it was aborted"));
    return call.reply().Ok();
  }
  ASSIGN_OR_RETURN(Failover failover, ParseFailover(call.args(1)));
  if (replication.failover()) return Error("ERR FAILOVER already in progress.");
  if (replication.state().has(ReplicationState::kReplica))
    return Error("ERR FAILOVER is not valid when server is a replica.");
  RETURN_IF_ERROR(CheckFailover(failover, replication.hub().Replicas()));
  replication.BeginFailover(call.transaction(), std::move(failover));
  return call.reply().Ok();
}

}  // namespace

void AddRoleCommands(Services& services, Replication& replication) {
  constexpr CommandFlags kChangesRole = kAdmin | kNoScript | kStale | kExclusive;
  constexpr std::string_view kSyntax = "<host port | NO ONE>";
  // clang-format off
  services.commands.Add(Group::kServer, {
    {"replicaof", With(ReplicaOf, replication), Arity(3), kChangesRole | kNoAsyncLoading, NoKeys(),
     kSyntax, "Makes this server a replica of another, or a primary."},
    {"slaveof", With(ReplicaOf, replication), Arity(3), kChangesRole | kNoAsyncLoading, NoKeys(),
     kSyntax, "The old name of REPLICAOF."},
    {"failover", With(FailoverCommand, replication), Arity(-1), kChangesRole, NoKeys(),
     "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]",
     "Trades places with a replica, and loses no write."},
  });
  // clang-format on
}

}  // namespace spillway
