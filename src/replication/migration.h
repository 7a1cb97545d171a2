#pragma once

#include <list>
#include <mutex>

#include "replication/peer.h"
#include "replication/replication_context.h"
#include "session/server_call.h"

namespace spillway {

// Implements MIGRATE, and caches its connections for a while. Thread-safe.
class Migration {
 public:
  // Registers the command and its INFO field.
  Migration(Services& services, const ReplicationHost& host);

  // Returns a cached connection with the same address and login, or else a new one.
  absl::StatusOr<Peer> TakeConnection(const ServerAddress& address, const std::string& login,
                                      Millis timeout);
  void KeepConnection(ServerAddress address, std::string login, Peer peer);
  void CloseIdleConnections();

 private:
  struct Kept {
    ServerAddress address;
    std::string login;  // compared so that no client uses another's rights
    Peer peer;
    int64_t since_micros;
  };

  const ReplicationHost& host_;
  std::mutex mutex_;
  std::list<Kept> kept_;  // oldest first
};

}  // namespace spillway
