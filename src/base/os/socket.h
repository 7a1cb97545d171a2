#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "base/os/file_descriptor.h"
#include "base/status.h"

namespace spillway {

// ListenOnTcp and ListenOnUnixSocket return a non-blocking listening socket. `address` is a name, a
// number, "*" or "::*"; the error is NotFound if this machine has no such address.
absl::StatusOr<FileDescriptor> ListenOnTcp(const std::string& address, int port, int backlog);
absl::StatusOr<FileDescriptor> ListenOnUnixSocket(const std::string& path, int permissions,
                                                  int backlog);
// Returns a listening socket for each of `addresses`. An address that starts with '-' is skipped if
// this machine lacks it.
absl::StatusOr<std::vector<FileDescriptor>> ListenOnEach(std::span<const std::string> addresses,
                                                         int port, int backlog);
// Returns a connected, non-blocking socket. `host` is a name or a numeric address, and the error
// does not name it. The attempt ends early if `cancel_fd` becomes readable. An empty `source`
// leaves the local address to the kernel.
absl::StatusOr<FileDescriptor> ConnectOverTcp(const std::string& host, int port, int timeout_millis,
                                              int cancel_fd, const std::string& source = "");

// How far away the owner of an address can be, from the nearest to the farthest.
enum class AddressScope : uint8_t {
  kLocal,    // 127.0.0.1, ::1 or a Unix socket, which is what Redis counts as its own host
  kPrivate,  // a range that the internet does not route
  kPublic,
};

struct SocketAddresses {
  std::string peer;  // "host:port", "[host]:port" or "path:0"
  std::string local;
  bool unix_socket = false;
  AddressScope peer_scope = AddressScope::kPublic;
};

SocketAddresses AddressesOf(int fd);
// The numeric address of this end of a TCP socket, without its port.
std::string LocalHostOf(int fd);

// Sets TCP_NODELAY, and probes a silent peer after `keepalive_seconds` unless that is 0.
void TuneTcpSocket(int fd, int keepalive_seconds);

AddressScope ScopeOf(const sockaddr_storage& address);

}  // namespace spillway
