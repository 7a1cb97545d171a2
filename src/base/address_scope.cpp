#include "base/address_scope.h"

#include <netinet/in.h>

#include <cstring>

namespace spillway {
namespace {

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
