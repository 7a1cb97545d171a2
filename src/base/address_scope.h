#pragma once

#include <sys/socket.h>

#include <cstdint>

namespace spillway {

// How far away the owner of an address can be, from the nearest to the farthest.
enum class AddressScope : uint8_t {
  kLocal,    // 127.0.0.1, ::1 or a Unix socket, which is what Redis counts as its own host
  kPrivate,  // a range that the internet does not route
  kPublic,
};

AddressScope ScopeOf(const sockaddr_storage& address);

}  // namespace spillway
