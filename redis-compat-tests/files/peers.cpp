#include "files/peers.h"

#include "harness/referees.h"

namespace spillway::compat {

Server StartPeer(PeerKind peer, const Flags& flags) {
  const Flags all =
      Joined({"--enable-debug-command", "yes", "--repl-diskless-sync-delay", "0"}, flags);
  if (peer == PeerKind::kDebianRedis) return Server::Reference(all);
  return peer == PeerKind::kRedis8 ? Referees::Redis(all) : Referees::Valkey(all);
}

std::string TargetName(PeerKind peer) {
  if (peer == PeerKind::kDebianRedis) return "redis-7.0";
  return peer == PeerKind::kRedis8 ? "redis-8.8" : "valkey-9.1";
}

}  // namespace spillway::compat
