// What a server that is no part of a cluster says to cluster clients.

#include "commands/all_commands.h"
#include "dispatch/services.h"
#include "session/server_call.h"

namespace spillway {
namespace {

// Clients send these to find out whether they have reached a cluster, and match on the text.
absl::Status RefuseCluster(Call& /*call*/) {
  return Error("ERR This instance has cluster support disabled");
}

// Valkey takes these outside a cluster too, where they only concern clients that it redirects.
template <bool kReadsReplica>
absl::Status ChooseReplicaReads(ServerCall& call) {
  if (!call.session().follows_redirects) return RefuseCluster(call);
  call.session().reads_replica = kReadsReplica;
  return call.reply().Ok();
}

}  // namespace

void AddClusterCommands(Services& services) {
  services.info.Add("Cluster",
                    [](ServerCall&, InfoFields& fields) { fields.Set("cluster_enabled", 0); });

  constexpr std::string_view kRefused = "Fails, since this server is not part of a cluster.";
  // clang-format off
  services.commands.Add(Group::kCluster, {
    {"cluster", RefuseCluster, Arity(-2), 0, NoKeys(), "subcommand [arg [arg ...]]", kRefused},
    {"cluster|help", RefuseCluster, Arity(2), kAnyTime, NoKeys(), "", kRefused},
    {"cluster|reset", RefuseCluster, Arity(-2), kAdmin | kNoScript | kStale, NoKeys(),
     "[HARD | SOFT]", kRefused},
    {"asking", RefuseCluster, Arity(1), kFast | kAclConnection, NoKeys(), "", kRefused},
    {"readonly", ChooseReplicaReads<true>, Arity(1), kAnyTime | kFast | kAclConnection, NoKeys(),
     "", "After CLIENT CAPA redirect, lets a replica answer this connection's reads."},
    {"readwrite", ChooseReplicaReads<false>, Arity(1), kAnyTime | kFast | kAclConnection, NoKeys(),
     "", "Undoes READONLY."},
  });
  // clang-format on
}

}  // namespace spillway
