#include <arpa/inet.h>

#include <catch2/catch.hpp>

#include "net/network_context.h"

namespace spillway {
namespace {

AddressScope ScopeOfText(const char* text) {
  sockaddr_storage address{};
  if (inet_pton(AF_INET, text, &reinterpret_cast<sockaddr_in&>(address).sin_addr) == 1) {
    address.ss_family = AF_INET;
  } else {
    REQUIRE(inet_pton(AF_INET6, text, &reinterpret_cast<sockaddr_in6&>(address).sin6_addr) == 1);
    address.ss_family = AF_INET6;
  }
  return ScopeOf(address);
}

TEST_CASE("every protected mode serves the server's own host") {
  const AddressScope scope = GENERATE(ScopeOfText("127.0.0.1"), ScopeOfText("::1"),
                                      ScopeOfText("::ffff:127.0.0.1"), ScopeOf({AF_UNIX}));
  for (const auto mode : {ProtectedMode::kYes, ProtectedMode::kPrivate, ProtectedMode::kNo}) {
    CHECK(ServesWithoutPassword(mode, scope));
    CHECK(ServesMetrics(mode, scope));
  }
}

TEST_CASE("protected-mode private serves each private range from end to end") {
  for (const char* address :
       {"10.0.0.0", "10.255.255.255", "172.16.0.0", "172.31.255.255", "192.168.0.0",
        "192.168.255.255", "169.254.0.0", "169.254.255.255", "100.64.0.0", "100.127.255.255",
        "127.0.0.2", "127.255.255.255", "fc00::", "fdff:ffff::1", "fe80::", "febf:ffff::1",
        "::ffff:172.17.0.1", "::ffff:100.64.0.1"}) {
    CAPTURE(address);
    const AddressScope scope = ScopeOfText(address);
    CHECK(ServesWithoutPassword(ProtectedMode::kPrivate, scope));
    CHECK_FALSE(ServesWithoutPassword(ProtectedMode::kYes, scope));
    CHECK(ServesMetrics(ProtectedMode::kYes, scope));
  }
}

TEST_CASE("only protected-mode no serves an address outside the private ranges") {
  for (const char* address : {"9.255.255.255",
                              "11.0.0.0",
                              "172.15.255.255",
                              "172.32.0.0",
                              "192.167.255.255",
                              "192.169.0.0",
                              "169.253.255.255",
                              "169.255.0.0",
                              "100.63.255.255",
                              "100.128.0.0",
                              "126.255.255.255",
                              "128.0.0.0",
                              "0.0.0.0",
                              "203.0.113.10",
                              "::",
                              "fbff:ffff::1",
                              "fe00::",
                              "fe7f:ffff::1",
                              "fec0::",
                              "2001:db8::1",
                              "::ffff:203.0.113.10",
                              "::10.0.0.1",
                              "64:ff9b::10.0.0.1",
                              "2002:a00:1::1",
                              "2001:db8::ffff:10.0.0.1"}) {
    CAPTURE(address);
    const AddressScope scope = ScopeOfText(address);
    for (const auto mode : {ProtectedMode::kYes, ProtectedMode::kPrivate, ProtectedMode::kNo}) {
      CHECK(ServesWithoutPassword(mode, scope) == (mode == ProtectedMode::kNo));
      CHECK(ServesMetrics(mode, scope) == (mode == ProtectedMode::kNo));
    }
  }
}

TEST_CASE("a peer whose address could not be read counts as public") {
  CHECK(ScopeOf({}) == AddressScope::kPublic);
}

}  // namespace
}  // namespace spillway
