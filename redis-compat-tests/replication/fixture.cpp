#include "replication/fixture.h"

#include <stdexcept>

#include <fmt/core.h>

#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {

Server RedisForReplication(Flags flags) {
  flags.insert(flags.end(), {"--enable-debug-command", "yes", "--repl-diskless-sync-delay", "0"});
  return Server::Reference(flags);
}

Server EitherServer(bool redis, const Flags& flags) {
  return redis ? RedisForReplication(flags) : Server(flags);
}

void Replicate(const Server& replica, const Server& primary) {
  Client client = replica.Connect();
  RunAll(client, {fmt::format("REPLICAOF 127.0.0.1 {}", primary.port())});
  AwaitLink(replica);
}

void AwaitLink(const Server& replica) {
  if (!WaitUntil([&] { return InfoOf(replica, "master_link_status") == "up"; }))
    throw std::runtime_error("The link stays down:\n" + replica.Log());
}

void AwaitCatchUp(const Server& replica, const Server& primary) {
  const int64_t offset = std::stoll(InfoOf(primary, "master_repl_offset"));
  const auto caught_up = [&] {
    return InfoOf(replica, "master_link_status") == "up" &&
           InfoOf(replica, "master_replid") == InfoOf(primary, "master_replid") &&
           std::stoll(InfoOf(replica, "slave_repl_offset")) >= offset;
  };
  if (!WaitUntil(caught_up))
    throw std::runtime_error("The replica stays behind:\n" + replica.Log());
}

std::string InfoOf(const Server& server, std::string_view field) {
  return server.Connect().Info(field);
}

}  // namespace spillway::compat
