#include "server/tls/tls_port.h"

#include <utility>

#include "base/socket.h"

namespace spillway {

TlsPort::TlsPort() : poller_(Poller::Open()) {}

absl::Status TlsPort::Start(std::vector<std::string> bind, int backlog) {
  bind_ = std::move(bind);
  backlog_ = backlog;
  return Reload(absl::OkStatus);
}

absl::Status TlsPort::Reload(absl::FunctionRef<absl::Status()> alongside) {
  Active next{.port = settings_.port};
  if (next.port != 0) {
    ASSIGN_OR_RETURN(next.context, LoadTlsContext(settings_));
    const Active present = active();
    ASSIGN_OR_RETURN(next.listeners, next.port == present.port ? present.listeners : Listen());
  }
  if (settings_.replication || settings_.cluster) {
    ASSIGN_OR_RETURN(const TlsContext client, LoadTlsClientContext(settings_));
    if (settings_.replication) next.for_replication = client;
    if (settings_.cluster) next.for_migration = client;
  }
  RETURN_IF_ERROR(alongside());
  const std::lock_guard lock(mutex_);
  std::swap(active_, next);
  return absl::OkStatus();
}

void TlsPort::ForEachListener(absl::FunctionRef<void(int, const TlsContext&)> visit) const {
  const Active present = active();
  if (present.listeners == nullptr) return;
  for (const FileDescriptor& listener : *present.listeners) visit(listener.get(), present.context);
}

void TlsPort::Close() {
  const std::lock_guard lock(mutex_);
  active_.listeners = nullptr;
}

TlsPort::Active TlsPort::active() const {
  const std::lock_guard lock(mutex_);
  return active_;
}

// Closing a listener also takes it out of the poller.
absl::StatusOr<std::shared_ptr<const TlsPort::Listeners>> TlsPort::Listen() const {
  ASSIGN_OR_RETURN(Listeners listeners,
                   ListenOnEach(bind_, static_cast<int>(settings_.port), backlog_));
  if (listeners.empty()) return Error("tls-port is set, but bind has no address of this machine");
  for (const FileDescriptor& listener : listeners) {
    if (!poller_.Add(listener.get(), EPOLLIN, nullptr))
      return ErrnoError("Could not watch tls-port");
  }
  return std::make_shared<const Listeners>(std::move(listeners));
}

}  // namespace spillway
