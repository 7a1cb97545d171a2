// The rule itself is tested on addresses as values, in tests/unit/net/protected_mode_test.cpp.

#include <sys/socket.h>

#include <catch2/catch.hpp>

#include "harness/server.h"
#include "harness/sockets.h"

namespace spillway::compat {
namespace {

TEST_CASE("protected-mode private serves a private address that yes refuses", "[access]") {
  const Server server({"--protected-mode", "private"});
  const auto first_byte_of_pong = [&] {
    const FileDescriptor socket = ConnectBetween("127.0.0.2", "127.0.0.1", server.port());
    send(socket.get(), "PING\r\n", 6, MSG_NOSIGNAL);
    char first = 0;
    recv(socket.get(), &first, 1, 0);
    return first;
  };
  Client local = server.Connect();
  CHECK(local("CONFIG GET protected-mode")[1] == "'private'");
  CHECK(first_byte_of_pong() == '+');
  REQUIRE(local("CONFIG SET protected-mode yes") == "+OK");
  CHECK(first_byte_of_pong() == '-');
}

}  // namespace
}  // namespace spillway::compat
