#include "net/listeners.h"

#include <sys/socket.h>

#include <utility>

#include "base/os/socket.h"

namespace spillway {

absl::Status TcpPort::MoveTo(const Binding& binding) {
  if (binding == binding_) return absl::OkStatus();
  // New addresses on the same port may overlap the old ones, which must therefore go first.
  const bool overlaps = binding.port == binding_.port;
  if (overlaps) Close();
  absl::Status moved = ListenAt(binding);
  if (moved.ok() || !overlaps) return moved;
  if (const absl::Status back = ListenAt(binding_); !back.ok()) {
    binding_.port = 0;
    return Error("{}, and the old addresses are lost too: {}", Message(moved), Message(back));
  }
  return moved;
}

void TcpPort::ForEachListener(absl::FunctionRef<void(int)> visit) const {
  const std::shared_ptr<const Listeners> present = listeners();
  for (const FileDescriptor& listener : *present) visit(listener.get());
}

std::shared_ptr<const TcpPort::Listeners> TcpPort::listeners() const {
  const std::lock_guard lock(mutex_);
  return listeners_;
}

// Closing a listener also takes it out of the poller.
absl::Status TcpPort::ListenAt(const Binding& binding) {
  Listeners opened;
  if (binding.port != 0) {
    ASSIGN_OR_RETURN(opened, ListenOnEach(binding.bind, binding.port, binding.backlog));
  }
  for (const FileDescriptor& listener : opened) {
    if (!poller_.Add(listener.get(), EPOLLIN, nullptr))
      return ErrnoError(fmt::format("Could not watch port {}", binding.port));
  }
  Replace(std::move(opened));
  binding_ = binding;
  return absl::OkStatus();
}

void TcpPort::Replace(Listeners listeners) {
  const std::lock_guard lock(mutex_);
  // The accepting thread may keep an old socket open a little longer, but its address is free now.
  for (const FileDescriptor& listener : *listeners_) shutdown(listener.get(), SHUT_RDWR);
  listeners_ = std::make_shared<const Listeners>(std::move(listeners));
}

absl::Status TlsPort::Start(std::vector<std::string> bind, int backlog) {
  RETURN_IF_ERROR(port_.MoveTo({.bind = std::move(bind), .backlog = backlog}));
  return Reload(absl::OkStatus);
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
  const TcpPort::Binding before = port_.binding();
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
