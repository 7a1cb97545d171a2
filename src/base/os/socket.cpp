#include "base/os/socket.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <memory>

#include "base/os/clock.h"

namespace spillway {
namespace {

constexpr int kSocketType = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;

void SetSocketOption(int fd, int level, int option, int value) {
  setsockopt(fd, level, option, &value, sizeof value);
}

std::string DescribeAddress(const sockaddr_storage& address) {
  std::array<char, INET6_ADDRSTRLEN> host{};
  if (address.ss_family == AF_INET) {
    const auto& ip = reinterpret_cast<const sockaddr_in&>(address);
    inet_ntop(AF_INET, &ip.sin_addr, host.data(), host.size());
    return fmt::format("{}:{}", host.data(), ntohs(ip.sin_port));
  }
  if (address.ss_family == AF_INET6) {
    const auto& ip = reinterpret_cast<const sockaddr_in6&>(address);
    inet_ntop(AF_INET6, &ip.sin6_addr, host.data(), host.size());
    return fmt::format("[{}]:{}", host.data(), ntohs(ip.sin6_port));
  }
  return fmt::format("{}:0", &reinterpret_cast<const sockaddr_un&>(address).sun_path[0]);
}

using AddressList = std::unique_ptr<addrinfo, void (*)(addrinfo*)>;

// Resolves a host name. An error's message starts with `what`, and its code is NotFound if there is
// no such host.
absl::StatusOr<AddressList> ResolveHost(const char* host, int port, addrinfo hints,
                                        std::string_view what) {
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  const int error = getaddrinfo(host, std::to_string(port).c_str(), &hints, &found);
  if (error == 0) return AddressList(found, freeaddrinfo);
  if (error == EAI_SYSTEM) return ErrnoError(what);
  return absl::NotFoundError(fmt::format("{}: {}", what, gai_strerror(error)));
}

absl::Status BindToSource(int fd, int family, const std::string& source) {
  const std::string what = fmt::format("could not connect from {}", source);
  ASSIGN_OR_RETURN(const AddressList found,
                   ResolveHost(source.c_str(), 0, {.ai_family = family}, what));
  return bind(fd, found->ai_addr, found->ai_addrlen) == 0 ? absl::OkStatus() : ErrnoError(what);
}

absl::StatusOr<FileDescriptor> ConnectTo(const addrinfo& address, int timeout_millis, int cancel_fd,
                                         const std::string& source) {
  FileDescriptor connection(socket(address.ai_family, kSocketType, 0));
  if (connection.valid() && !source.empty())
    RETURN_IF_ERROR(BindToSource(connection.get(), address.ai_family, source));
  if (!connection.valid() || (connect(connection.get(), address.ai_addr, address.ai_addrlen) != 0 &&
                              errno != EINPROGRESS)) {
    return ErrnoError("could not connect");
  }
  int error = ETIMEDOUT;
  socklen_t size = sizeof error;
  std::array<pollfd, 2> sources = {{{connection.get(), POLLOUT}, {cancel_fd, POLLIN}}};
  const int64_t deadline = SteadyMillis() + timeout_millis;
  while (poll(sources.data(), sources.size(), timeout_millis) < 0) {
    if (errno != EINTR) return ErrnoError("could not connect");
    timeout_millis = static_cast<int>(std::max<int64_t>(deadline - SteadyMillis(), 0));
  }
  if (sources[0].revents != 0) getsockopt(connection.get(), SOL_SOCKET, SO_ERROR, &error, &size);
  if (error == 0) return connection;
  errno = error;
  return ErrnoError("could not connect");
}

AddressScope ScopeOfIpv4(in_addr address) {
  const uint32_t number = ntohl(address.s_addr);
  if (number == INADDR_LOOPBACK) return AddressScope::kLocal;
  const auto within = [number](uint32_t first, uint32_t second, int prefix_bits) {
    return (number ^ (first << 24 | second << 16)) >> (32 - prefix_bits) == 0;
  };
  const bool is_private = within(10, 0, 8) || within(172, 16, 12) || within(192, 168, 16) ||
                          within(127, 0, 8) ||     // loopback
                          within(169, 254, 16) ||  // link-local
                          within(100, 64, 10);     // shared, as by some Kubernetes networks
  return is_private ? AddressScope::kPrivate : AddressScope::kPublic;
}

AddressScope ScopeOfIpv6(const in6_addr& address) {
  if (IN6_IS_ADDR_V4MAPPED(&address)) {
    in_addr mapped{};
    std::memcpy(&mapped, &address.s6_addr[sizeof address - sizeof mapped], sizeof mapped);
    return ScopeOfIpv4(mapped);
  }
  if (IN6_IS_ADDR_LOOPBACK(&address)) return AddressScope::kLocal;
  const bool unique_local = (address.s6_addr[0] & 0xfe) == 0xfc;
  return unique_local || IN6_IS_ADDR_LINKLOCAL(&address) ? AddressScope::kPrivate
                                                         : AddressScope::kPublic;
}

}  // namespace

absl::StatusOr<FileDescriptor> ListenOnTcp(const std::string& address, int port, int backlog) {
  const std::string what = fmt::format("Could not listen on {}:{}", address, port);
  addrinfo hints{};
  hints.ai_flags = AI_PASSIVE;
  hints.ai_family = address.find(':') == std::string::npos ? AF_INET : AF_INET6;
  const char* const host = address == "*" || address == "::*" ? nullptr : address.c_str();
  ASSIGN_OR_RETURN(const AddressList found, ResolveHost(host, port, hints, what));

  FileDescriptor listener(socket(found->ai_family, kSocketType, 0));
  if (listener.valid()) {
    SetSocketOption(listener.get(), SOL_SOCKET, SO_REUSEADDR, 1);
    if (found->ai_family == AF_INET6) SetSocketOption(listener.get(), IPPROTO_IPV6, IPV6_V6ONLY, 1);
    if (bind(listener.get(), found->ai_addr, found->ai_addrlen) == 0 &&
        listen(listener.get(), backlog) == 0) {
      return listener;
    }
  }
  const bool absent = errno == EADDRNOTAVAIL || errno == EAFNOSUPPORT || errno == EPROTONOSUPPORT;
  const absl::Status error = ErrnoError(what);
  return absent ? absl::NotFoundError(error.message()) : error;
}

absl::StatusOr<FileDescriptor> ListenOnUnixSocket(const std::string& path, int permissions,
                                                  int backlog) {
  const std::string what = fmt::format("Could not listen on the Unix socket {}", path);
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  if (path.size() >= sizeof address.sun_path) return Error("{}: the path is too long", what);
  std::ranges::copy(path, &address.sun_path[0]);
  // A socket left by a server that was killed is replaced; any other file is not ours to remove.
  if (struct stat old{}; lstat(path.c_str(), &old) == 0 && S_ISSOCK(old.st_mode))
    unlink(path.c_str());

  FileDescriptor listener(socket(AF_UNIX, kSocketType, 0));
  if (!listener.valid() ||
      bind(listener.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      (permissions != 0 && chmod(path.c_str(), permissions) != 0) ||
      listen(listener.get(), backlog) != 0) {
    return ErrnoError(what);
  }
  return listener;
}

absl::StatusOr<std::vector<FileDescriptor>> ListenOnEach(std::span<const std::string> addresses,
                                                         int port, int backlog) {
  std::vector<FileDescriptor> listeners;
  for (const std::string& entry : addresses) {
    const bool optional = entry.starts_with('-');
    absl::StatusOr<FileDescriptor> listener =
        ListenOnTcp(entry.substr(optional ? 1 : 0), port, backlog);
    if (optional && absl::IsNotFound(listener.status())) continue;
    RETURN_IF_ERROR(listener.status());
    listeners.push_back(*std::move(listener));
  }
  return listeners;
}

absl::StatusOr<FileDescriptor> ConnectOverTcp(const std::string& host, int port, int timeout_millis,
                                              int cancel_fd, const std::string& source) {
  ASSIGN_OR_RETURN(const AddressList found,
                   ResolveHost(host.c_str(), port, {}, "could not resolve its name"));
  for (const addrinfo* address = found.get();; address = address->ai_next) {
    absl::StatusOr<FileDescriptor> connection =
        ConnectTo(*address, timeout_millis, cancel_fd, source);
    if (connection.ok() || address->ai_next == nullptr) return connection;
  }
}

std::string LocalHostOf(int fd) {
  const std::string local = AddressesOf(fd).local;
  return local.starts_with('[') ? local.substr(1, local.rfind(']') - 1)
                                : local.substr(0, local.rfind(':'));
}

SocketAddresses AddressesOf(int fd) {
  sockaddr_storage peer{};
  sockaddr_storage local{};
  socklen_t size = sizeof peer;
  getpeername(fd, reinterpret_cast<sockaddr*>(&peer), &size);
  size = sizeof local;
  getsockname(fd, reinterpret_cast<sockaddr*>(&local), &size);

  SocketAddresses addresses;
  addresses.unix_socket = local.ss_family == AF_UNIX;
  addresses.local = DescribeAddress(local);
  addresses.peer = addresses.unix_socket ? addresses.local : DescribeAddress(peer);
  addresses.peer_scope = ScopeOf(addresses.unix_socket ? local : peer);
  return addresses;
}

void TuneTcpSocket(int fd, int keepalive_seconds) {
  SetSocketOption(fd, IPPROTO_TCP, TCP_NODELAY, 1);
  if (keepalive_seconds == 0) return;
  constexpr int kProbes = 3;
  constexpr int kMostSeconds = 32767;  // the kernel refuses more, and keeps its own two hours
  keepalive_seconds = std::min(keepalive_seconds, kMostSeconds);
  SetSocketOption(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
  SetSocketOption(fd, IPPROTO_TCP, TCP_KEEPIDLE, keepalive_seconds);
  SetSocketOption(fd, IPPROTO_TCP, TCP_KEEPINTVL, std::max(keepalive_seconds / kProbes, 1));
  SetSocketOption(fd, IPPROTO_TCP, TCP_KEEPCNT, kProbes);
}

AddressScope ScopeOf(const sockaddr_storage& address) {
  switch (address.ss_family) {
    case AF_UNIX:
      return AddressScope::kLocal;
    case AF_INET:
      return ScopeOfIpv4(reinterpret_cast<const sockaddr_in&>(address).sin_addr);
    case AF_INET6:
      return ScopeOfIpv6(reinterpret_cast<const sockaddr_in6&>(address).sin6_addr);
    default:
      return AddressScope::kPublic;
  }
}

}  // namespace spillway
