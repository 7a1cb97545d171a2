#pragma once

#include <mutex>
#include <string>
#include <vector>

#include <absl/functional/function_ref.h>

#include "net/tcp_port.h"
#include "tls/tls_context.h"

namespace spillway {

// The sockets that listen for TLS, and the context for new clients. CONFIG SET may replace both.
// While tls-port is zero there is neither, and OpenSSL is left alone.
class TlsPort {
 public:
  // The next four are for one thread at a time.
  TlsSettings& settings() { return settings_; }
  absl::Status Start(std::vector<std::string> bind, int backlog);
  absl::Status Rebind(std::vector<std::string> bind);
  // Puts the settings into effect, unless that or `alongside` fails.
  absl::Status Reload(absl::FunctionRef<absl::Status()> alongside);

  // For connecting to a primary, and for MIGRATE. Null where TLS is not used.
  TlsContext ForReplication() const { return active().for_replication; }
  TlsContext ForMigration() const { return active().for_migration; }

  // Readable when a client is waiting to be accepted.
  int fd() const { return port_.fd(); }
  void ForEachListener(absl::FunctionRef<void(int listener, const TlsContext&)> visit) const;
  void Close() { port_.Close(); }

 private:
  struct Active {
    TlsContext context;
    TlsContext for_replication;
    TlsContext for_migration;
  };

  Active active() const;

  TcpPort port_;
  TlsSettings settings_;
  mutable std::mutex mutex_;
  Active active_;
};

}  // namespace spillway
