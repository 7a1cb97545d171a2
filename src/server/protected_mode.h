#pragma once

#include <cstdint>

#include "base/address_scope.h"

namespace spillway {

// The values of the option protected-mode. The first two are numbered like any yes or no.
enum class ProtectedMode : uint8_t { kNo = 0, kYes = 1, kPrivate = 2 };

// Whether a client is served while the default user needs no password.
inline bool ServesWithoutPassword(ProtectedMode mode, AddressScope client) {
  if (mode == ProtectedMode::kYes) return client == AddressScope::kLocal;
  return mode == ProtectedMode::kNo || client != AddressScope::kPublic;
}

// The metrics have no password, and their scraper is seldom on the server's own host.
inline bool ServesMetrics(ProtectedMode mode, AddressScope client) {
  return mode == ProtectedMode::kNo || client != AddressScope::kPublic;
}

}  // namespace spillway
