// Who may connect, and for how long.

#include <sys/socket.h>

#include <array>
#include <filesystem>

#include <catch2/catch.hpp>

#include "harness/server.h"
#include "harness/sockets.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

// Linux answers on all of 127/8, but only 127.0.0.1 counts as the server's own host.
constexpr const char* kLocal = "127.0.0.1";
constexpr const char* kOtherHost = "127.0.0.2";

// The start of the answer to a request.
std::string Ask(const char* from, const char* to, uint16_t port, std::string_view request) {
  const FileDescriptor socket = ConnectBetween(from, to, port);
  send(socket.get(), request.data(), request.size(), MSG_NOSIGNAL);
  std::array<char, 64> answer{};
  recv(socket.get(), answer.data(), answer.size() - 1, 0);
  return answer.data();
}

TEST_CASE("Protected mode refuses other hosts until it is off or there is a password", "[access]") {
  const Server server;
  Client local = server.Connect();
  CHECK_THAT(Ask(kOtherHost, kLocal, server.port(), "SET k v\r\n"), StartsWith("-DENIED "));
  CHECK(local("EXISTS k") == ":0");
  SECTION("off") {
    REQUIRE(local("CONFIG SET protected-mode no") == "+OK");
    CHECK(Ask(kOtherHost, kLocal, server.port(), "PING\r\n") == "+PONG\r\n");
  }
  SECTION("a password") {
    REQUIRE(local("CONFIG SET requirepass secret") == "+OK");
    CHECK_THAT(Ask(kOtherHost, kLocal, server.port(), "PING\r\n"), StartsWith("-NOAUTH "));
    CHECK(Ask(kOtherHost, kLocal, server.port(), "AUTH secret\r\n") == "+OK\r\n");
  }
  SECTION("a rule that gives the default user one") {
    REQUIRE(local("ACL SETUSER other on >secret") == "+OK");
    CHECK_THAT(Ask(kOtherHost, kLocal, server.port(), "PING\r\n"), StartsWith("-DENIED "));
    REQUIRE(local("ACL SETUSER default >secret") == "+OK");
    CHECK_THAT(Ask(kOtherHost, kLocal, server.port(), "PING\r\n"), StartsWith("-NOAUTH "));
  }
}

TEST_CASE("The server listens on the addresses of bind, and no others", "[access]") {
  const Server server({"--bind", kLocal, kOtherHost});
  CHECK(Ask(kLocal, kOtherHost, server.port(), "PING\r\n") == "+PONG\r\n");
  CHECK(BindSocket(PatientSocket(), "127.0.0.3", server.port()));
}

TEST_CASE("The metrics port follows bind, and answers other hosts in protected mode", "[access]") {
  const ReservedPort metrics;
  const Server server(
      {"--bind", kLocal, kOtherHost, "--metrics-port", std::to_string(metrics.number())});
  REQUIRE_THAT(Ask(kOtherHost, kOtherHost, server.port(), "PING\r\n"), StartsWith("-DENIED "));
  CHECK_THAT(Ask(kOtherHost, kOtherHost, metrics.number(), "GET /metrics HTTP/1.1\r\n\r\n"),
             StartsWith("HTTP/1.1 200 OK"));
  CHECK(BindSocket(PatientSocket(), "127.0.0.3", metrics.number()));
}

TEST_CASE("An address that the machine lacks stops the start unless it is optional", "[access]") {
  const std::string absent = "192.0.2.1";  // reserved for documentation
  CHECK(Server({"--bind", kLocal, "-" + absent}).Connect()("PING") == "+PONG");
  CHECK_THROWS_WITH(Server({"--bind", absent}), Contains("Could not listen on " + absent));
  CHECK_THROWS_WITH(Server({"--port", "0"}), Contains("not listen anywhere"));
}

TEST_CASE("A Unix socket has its permissions, and asks for the password", "[access]") {
  const TemporaryDirectory directory;
  const Server server({directory.Write("a.conf", "\ufeffrequirepass \"pàß wört\"\r\n"),
                       "--unixsocket", "socket", "--unixsocketperm", "640"});
  const std::string path = server.directory().PathOf("socket");
  CHECK(std::filesystem::status(path).permissions() == std::filesystem::perms{0640});
  Client client(path);
  CHECK(client("PING") == "-NOAUTH Authentication required.");
  CHECK(client.Call({"AUTH", "pàß wört"}) == "+OK");
}

TEST_CASE("maxclients turns clients away until there is room", "[access]") {
  const Server server;
  Client first = server.Connect();
  Client second = server.Connect();
  REQUIRE(second("PING") == "+PONG");
  REQUIRE(first("CONFIG SET maxclients 2") == "+OK");
  CHECK(server.Connect().ReadUntilClosed() == "-ERR max number of clients reached\r\n");
  CHECK(second("PING") == "+PONG");
  second.Close();
  CHECK(WaitUntil([&] { return Ask(kLocal, kLocal, server.port(), "PING\r\n") == "+PONG\r\n"; }));
}

TEST_CASE("timeout closes idle clients, but not those that wait", "[access]") {
  const Server server;
  Client blocked = server.Connect();
  Client subscriber = server.Connect();
  blocked.SendBytes("PING\r\nBLPOP list 0\r\n");
  REQUIRE(blocked.Read() == "+PONG");
  subscriber("SUBSCRIBE news");
  Client idle = server.Connect();
  REQUIRE(idle("CONFIG SET timeout 1") == "+OK");
  CHECK(idle.ReadUntilClosed().empty());

  server.Connect().Pipeline(
      {{"CONFIG", "SET", "timeout", "0"}, {"RPUSH", "list", "a"}, {"PUBLISH", "news", "b"}});
  CHECK(blocked.Read() == "['list', 'a']");
  CHECK(subscriber.Read() == "['message', 'news', 'b']");
}

// The rule itself is tested on addresses as values, in tests/unit/net/protected_mode_test.cpp.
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
