#include "net/acceptor.h"

#include <grp.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <utility>

#include "base/os/socket.h"
#include "net/descriptor_limit.h"
#include "net/listeners.h"

namespace spillway {
namespace {

constexpr std::string_view kTooManyClients = "-ERR max number of clients reached\r\n";
constexpr std::string_view kProtectedMode =
    "-DENIED Redis is running in protected mode because no password is set, so it accepts "
    "connections only from the loopback interface. Set one with --requirepass or, if the network "
    "is trusted, start the server with --protected-mode no. Both can also be changed with CONFIG "
    "SET from the server's own host.\r\n";
constexpr std::string_view kPrivateMode =
    "-DENIED Redis is running in protected mode because no password is set, so it accepts "
    "connections only from loopback and private addresses, and yours is public. Set a password "
    "with --requirepass, as in: docker run spillway --requirepass PASSWORD. If everyone who can "
    "reach this port is trusted, start the server with --protected-mode no instead.\r\n";

FileDescriptor AcceptOne(int listener) {
  return FileDescriptor(accept4(listener, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
}

void SendRefusal(const FileDescriptor& socket, std::string_view error) {
  send(socket.get(), error.data(), error.size(), MSG_NOSIGNAL);
}

absl::Status GiveToGroup(const std::string& path, const std::string& name) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing else in the process looks groups up.
  const group* const found = getgrnam(name.c_str());
  if (found == nullptr) return Error("unixsocketgroup: there is no group '{}'", name);
  if (lchown(path.c_str(), static_cast<uid_t>(-1), found->gr_gid) == 0) return absl::OkStatus();
  return ErrnoError(fmt::format("unixsocketgroup: could not give '{}' to '{}'", path, name));
}

FileDescriptor SpareDescriptor() { return FileDescriptor(eventfd(0, EFD_CLOEXEC)); }

}  // namespace

absl::Status Acceptor::Listen(const Endpoints& endpoints) {
  const auto backlog = static_cast<int>(endpoints.tcp_backlog);
  RETURN_IF_ERROR(
      network_.plain_port.MoveTo({endpoints.bind, static_cast<int>(endpoints.port), backlog}));
  RETURN_IF_ERROR(network_.tls.Start(endpoints.bind, backlog));
  if (!endpoints.unixsocket.empty()) {
    ASSIGN_OR_RETURN(unix_listener_,
                     ListenOnUnixSocket(endpoints.unixsocket,
                                        static_cast<int>(endpoints.unixsocketperm), backlog));
    unix_socket_path_ = std::filesystem::absolute(endpoints.unixsocket);
    if (!endpoints.unixsocketgroup.empty())
      RETURN_IF_ERROR(GiveToGroup(unix_socket_path_, endpoints.unixsocketgroup));
  }
  if (!network_.plain_port.listening() && !unix_listener_.valid() &&
      network_.tls.settings().port == 0) {
    return Error("Configured to not listen anywhere: set port, tls-port or unixsocket");
  }
  spare_ = SpareDescriptor();
  return absl::OkStatus();
}

void Acceptor::Close() {
  unix_listener_ = FileDescriptor();
  network_.plain_port.Close();
  network_.tls.Close();
  handshaker_.reset();
  if (!unix_socket_path_.empty()) unlink(std::exchange(unix_socket_path_, {}).c_str());
}

std::vector<int> Acceptor::Sources() const {
  std::vector<int> sources = {network_.tls.fd(), network_.plain_port.fd()};
  if (unix_listener_.valid()) sources.push_back(unix_listener_.get());
  return sources;
}

void Acceptor::AcceptFrom(int source) {
  if (source == network_.plain_port.fd()) {
    network_.plain_port.ForEachListener([this](int listener) { AcceptWaiting(listener, nullptr); });
    return;
  }
  if (source != network_.tls.fd()) return AcceptWaiting(source, nullptr);
  network_.tls.ForEachListener(
      [this](int listener, const TlsContext& tls) { AcceptWaiting(listener, tls); });
}

void Acceptor::AcceptWaiting(int listener, const TlsContext& tls) {
  constexpr int kMostAtOnce = 1000;  // so that signals are not kept waiting
  for (int i = 0; i < kMostAtOnce; ++i) {
    if (FileDescriptor socket = AcceptOne(listener); socket.valid()) {
      Accept(std::move(socket), tls);
      continue;
    }
    if (errno == EMFILE || errno == ENFILE) {
      RefuseWithSpareDescriptor(listener, tls);
    } else if (errno == ENOBUFS || errno == ENOMEM) {
      PauseAfterFailedAccept();
    }
    return;
  }
}

void Acceptor::RefuseWithSpareDescriptor(int listener, const TlsContext& tls) {
  spare_ = FileDescriptor();
  if (const FileDescriptor socket = AcceptOne(listener); socket.valid()) {
    ++rejected_;
    if (tls == nullptr)
      SendRefusal(socket, kTooManyClients);  // a TLS handshake would hold the descriptor
  }
  spare_ = SpareDescriptor();
  if (!spare_.valid()) PauseAfterFailedAccept();  // another thread took the descriptor
}

void Acceptor::Accept(FileDescriptor socket, const TlsContext& tls) {
  if (tls != nullptr && !StartHandshaker()) return;
  SocketAddresses addresses = AddressesOf(socket.get());
  const bool scarce = TakesReservedDescriptor(socket.get());
  const std::string_view refusal = scarce ? kTooManyClients : RefusalFor(addresses.peer_scope);
  if (refusal.empty()) {
    network_.logger.Log(LogLevel::kVerbose, "Accepted {}", addresses.peer);
    ++accepted_;
    ++network_.open_connections;
  } else {
    ++rejected_;
    if (tls == nullptr) return SendRefusal(socket, refusal);
    if (scarce) return;  // a TLS handshake would hold the descriptor
  }
  if (!addresses.unix_socket)
    TuneTcpSocket(socket.get(), static_cast<int>(network_.settings.tcp_keepalive));
  Origin origin{.id = network_.services.clients.NewId(),
                .address = std::move(addresses.peer),
                .local_address = std::move(addresses.local),
                .fd = socket.get(),
                .unix_socket = addresses.unix_socket,
                .connected_at = network_.services.engine.clock().Now()};
  NewClient client{std::move(socket), std::move(origin)};
  if (tls == nullptr) return workers_.Assign(std::move(client));
  handshaker_->Add(std::move(client), tls, refusal);
}

std::string_view Acceptor::RefusalFor(AddressScope client) const {
  const NetworkSettings& settings = network_.settings;
  if (network_.open_connections >= settings.maxclients) return kTooManyClients;
  const ProtectedMode mode = settings.protected_mode;
  if (ServesWithoutPassword(mode, client) || network_.services.users.default_needs_password())
    return {};
  return mode == ProtectedMode::kPrivate ? kPrivateMode : kProtectedMode;
}

bool Acceptor::StartHandshaker() {
  if (handshaker_ != nullptr) return true;
  absl::StatusOr<std::unique_ptr<Handshaker>> started = Handshaker::Start(network_, workers_);
  if (started.ok()) {
    handshaker_ = *std::move(started);
  } else {
    ++rejected_;
    network_.logger.Log(LogLevel::kWarning, "{}", Message(started.status()));
  }
  return handshaker_ != nullptr;
}

}  // namespace spillway
