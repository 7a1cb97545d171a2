#include "net/tls_port.h"

#include <utility>

namespace spillway {

absl::Status TlsPort::Start(std::vector<std::string> bind, int backlog) {
  RETURN_IF_ERROR(port_.MoveTo({.bind = std::move(bind), .backlog = backlog}));
  return Reload(absl::OkStatus);
}

absl::Status TlsPort::Rebind(std::vector<std::string> bind) {
  TcpPort::Place place = port_.place();
  place.bind = std::move(bind);
  return port_.MoveTo(place);
}

absl::Status TlsPort::Reload(absl::FunctionRef<absl::Status()> alongside) {
  Active next;
  if (settings_.port != 0) {
    ASSIGN_OR_RETURN(next.context, LoadTlsContext(settings_));
  }
  if (settings_.replication || settings_.cluster) {
    ASSIGN_OR_RETURN(const TlsContext client, LoadTlsClientContext(settings_));
    if (settings_.replication) next.for_replication = client;
    if (settings_.cluster) next.for_migration = client;
  }
  const TcpPort::Place before = port_.place();
  RETURN_IF_ERROR(port_.MoveTo({before.bind, static_cast<int>(settings_.port), before.backlog}));
  absl::Status outcome = settings_.port == 0 || port_.listening()
                             ? alongside()
                             : Error("tls-port is set, but bind has no address of this machine");
  if (!outcome.ok()) {
    port_.MoveTo(before).IgnoreError();
    return outcome;
  }
  const std::lock_guard lock(mutex_);
  std::swap(active_, next);
  return absl::OkStatus();
}

void TlsPort::ForEachListener(absl::FunctionRef<void(int, const TlsContext&)> visit) const {
  const TlsContext context = active().context;
  // Reload opens the port a moment before it stores the context, and null would mean no TLS.
  if (context != nullptr) port_.ForEachListener([&](int listener) { visit(listener, context); });
}

TlsPort::Active TlsPort::active() const {
  const std::lock_guard lock(mutex_);
  return active_;
}

}  // namespace spillway
