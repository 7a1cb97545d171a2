// What a primary with no replicas and no cluster says about its place among other servers.

#include "commands/call.h"
#include "commands/families/families.h"
#include "commands/services.h"

namespace spillway {
namespace {

absl::Status RoleCommand(Call& call) {
  call.reply().Array(3);
  call.reply().Bulk("master");
  call.reply().Integer(0);
  return call.reply().Array(0);
}

Replied NoReplicaAcknowledged(ReplyWriter& reply) { return reply.Integer(0); }

absl::Status WaitCommand(Call& call) {
  ASSIGN_OR_RETURN(const int64_t replicas, IntegerArgument(call[1]));
  ASSIGN_OR_RETURN(const Millis timeout, TimeoutInMillis(call[2], call.now()));
  if (replicas <= 0) return NoReplicaAcknowledged(call.reply());
  return call.Block({.timeout = timeout, .on_timeout = NoReplicaAcknowledged});
}

// Clients send these to find out whether they have reached a cluster, and match on the text.
absl::Status RefuseCluster(Call& /*call*/) {
  return Error("ERR This instance has cluster support disabled");
}

void ReportNoReplication(InfoFields& fields, std::string_view history_id) {
  fields.Set("role", "master");
  fields.Set("connected_slaves", 0);
  fields.Set("master_failover_state", "no-failover");
  fields.Set("master_replid", history_id);
  fields.Set("master_replid2", std::string(history_id.size(), '0'));
  fields.Set("master_repl_offset", 0);
  fields.Set("second_repl_offset", -1);
  fields.Set("repl_backlog_active", 0);
}

}  // namespace

void AddTopologyCommands(Services& services) {
  services.info.Add("Replication", [id = NewRunId()](Call&, InfoFields& fields) {
    ReportNoReplication(fields, id);
  });
  services.info.Add("Cluster", [](Call&, InfoFields& fields) { fields.Set("cluster_enabled", 0); });

  constexpr std::string_view kRefused = "Fails, since this server is not part of a cluster.";
  // clang-format off
  services.commands.Add(Group::kServer, {
    {"role", RoleCommand, Arity(1), kNoScript | kAnyTime | kFast | kAclAdmin | kAclDangerous,
     NoKeys(), "", "Returns the server's part in replication."},
  });
  // With no key of its own, WAIT needs the shards to guard its wait from CLIENT UNBLOCK.
  services.commands.Add(Group::kGeneric, {
    {"wait", WaitCommand, Arity(3), kAclConnection | kExclusive, NoKeys(), "numreplicas timeout",
     "Waits until replicas have the client's writes, and returns how many do."},
  });
  services.commands.Add(Group::kCluster, {
    {"cluster", RefuseCluster, Arity(-2), 0, NoKeys(), "subcommand [arg [arg ...]]", kRefused},
    {"cluster|help", RefuseCluster, Arity(2), kAnyTime, NoKeys(), "", kRefused},
    {"cluster|reset", RefuseCluster, Arity(-2), kAdmin | kNoScript | kStale, NoKeys(),
     "[HARD | SOFT]", kRefused},
    {"asking", RefuseCluster, Arity(1), kFast | kAclConnection, NoKeys(), "", kRefused},
    {"readonly", RefuseCluster, Arity(1), kAnyTime | kFast | kAclConnection, NoKeys(), "",
     kRefused},
    {"readwrite", RefuseCluster, Arity(1), kAnyTime | kFast | kAclConnection, NoKeys(), "",
     kRefused},
  });
  // clang-format on
}

}  // namespace spillway
