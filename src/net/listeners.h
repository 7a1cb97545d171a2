#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <utility>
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
  struct Binding {
    bool operator==(const Binding&) const = default;

    std::vector<std::string> bind;  // a leading '-' makes an address optional
    int port = 0;                   // zero for none
    int backlog = 0;
  };

  TcpPort() : poller_(Poller::Open()) {}

  // MoveTo, Rebind and binding are for one thread at a time. After a failure, the port listens
  // where it did before.
  absl::Status MoveTo(const Binding& binding);
  // Changes only the addresses.
  absl::Status Rebind(std::vector<std::string> bind) {
    return MoveTo({std::move(bind), binding_.port, binding_.backlog});
  }
  const Binding& binding() const { return binding_; }

  bool listening() const { return !listeners()->empty(); }
  // Readable when a client is waiting to be accepted.
  int fd() const { return poller_.fd(); }
  void ForEachListener(absl::FunctionRef<void(int listener)> visit) const;
  void Close() { Replace({}); }

 private:
  using Listeners = std::vector<FileDescriptor>;

  std::shared_ptr<const Listeners> listeners() const;
  absl::Status ListenAt(const Binding& binding);
  void Replace(Listeners listeners);

  Poller poller_;
  Binding binding_;
  mutable std::mutex mutex_;
  std::shared_ptr<const Listeners> listeners_ = std::make_shared<Listeners>();
};

// The sockets that listen for TLS, and the context for new clients. CONFIG SET may replace both.
// While tls-port is zero there is neither, and OpenSSL is left alone.
class TlsPort {
 public:
  // The settings, Start, Rebind and Reload are for one thread at a time.
  TlsSettings& settings() { return settings_; }
  absl::Status Start(std::vector<std::string> bind, int backlog);
  absl::Status Rebind(std::vector<std::string> bind) { return port_.Rebind(std::move(bind)); }
  // Reads the certificates again and puts the settings into effect. `alongside` runs last, and if
  // it fails nothing changes either.
  absl::Status Reload(absl::FunctionRef<absl::Status()> alongside);

  // Null while tls-port is zero.
  TlsContext ForClients() const { return active().context; }
  // The contexts for connecting to a primary, and for MIGRATE. Null where TLS is not used.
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
