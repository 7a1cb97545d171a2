#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include <absl/functional/function_ref.h>

#include "base/os/file_descriptor.h"
#include "base/os/poller.h"
#include "base/status.h"
#include "tls/tls_context.h"

namespace spillway {

// The sockets that listen on one TCP port. CONFIG SET may move them while another thread accepts.
class TcpPort {
 public:
  struct Place {
    bool operator==(const Place&) const = default;

    std::vector<std::string> bind;  // a leading '-' makes an address optional
    int port = 0;                   // zero for none
    int backlog = 0;
  };

  TcpPort() : poller_(Poller::Open()) {}

  // These two are for one thread at a time. After a failure it listens where it did before.
  absl::Status MoveTo(const Place& place);
  const Place& place() const { return place_; }

  bool listening() const { return !listeners()->empty(); }
  // Readable when a client is waiting to be accepted.
  int fd() const { return poller_.fd(); }
  void ForEachListener(absl::FunctionRef<void(int listener)> visit) const;
  void Close() { Replace({}); }

 private:
  using Listeners = std::vector<FileDescriptor>;

  std::shared_ptr<const Listeners> listeners() const;
  absl::Status ListenAt(const Place& place);
  void Replace(Listeners listeners);

  Poller poller_;
  Place place_;
  mutable std::mutex mutex_;
  std::shared_ptr<const Listeners> listeners_ = std::make_shared<Listeners>();
};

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
