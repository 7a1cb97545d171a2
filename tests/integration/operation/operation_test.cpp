// Starting, configuring and stopping the server, and running it as a cache.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/info.h"
#include "harness/server.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

constexpr int64_t kCacheBytes = int64_t{16} << 20;

// Writes a megabyte or so, and returns how many of the writes were refused.
int WriteMegabyte(Client& client, int batch) {
  std::vector<Command> commands(1000, {"SET", "", std::string(1000, 'v')});
  for (size_t i = 0; i < commands.size(); ++i) commands[i][1] = fmt::format("{}:{}", batch, i);
  return static_cast<int>(std::ranges::count_if(client.Pipeline(commands), &Reply::is_error));
}

TEST_CASE("--help and --version answer and exit", "[operation]") {
  const Outcome help = RunProgram({SpillwayProgram(), "--help"});
  CHECK(help.status == 0);
  CHECK_THAT(help.output, Contains("--port") && Contains("--threads") && Contains("--maxmemory"));
  const Outcome version = RunProgram({SpillwayProgram(), "--version"});
  CHECK(version.status == 0);
  CHECK_THAT(version.output, Contains(Server().Connect().Info("spillway_version")));
}

TEST_CASE("A bad option stops the start, and is named", "[operation]") {
  const auto [option, value] = GENERATE(table<std::string, std::string>({
      {"no-such-option", "1"},
      {"maxmemory", "plenty"},
      {"maxmemory-policy", "newest"},
      {"databases", "0"},
  }));
  CHECK_THROWS_WITH(Server({"--" + option, value}), Contains("did not start") && Contains(option));
}

TEST_CASE("A port in use stops the start", "[operation]") {
  const Server first;
  CHECK_THROWS_WITH(Server({"--port", std::to_string(first.port())}),
                    Contains("Address already in use"));
}

TEST_CASE("Flags win over the configuration file", "[operation]") {
  const TemporaryDirectory directory;
  const std::string file = directory.Write(
      "spillway.conf", "# A cache\n\nmaxmemory 100mb\n  MAXMEMORY-POLICY \"allkeys-lru\"\n");
  const Server server({file, "--maxmemory", "1g"});
  Client client = server.Connect();
  CHECK(client("CONFIG GET maxmemory")[1] == "'1000000000'");
  CHECK(client("CONFIG GET maxmemory-policy")[1] == "'allkeys-lru'");
}

TEST_CASE("A Unix socket serves the same data, and is removed at exit", "[operation]") {
  const TemporaryDirectory directory;
  const std::string path = directory.PathOf("socket");
  Server server({"--unixsocket", path});
  CHECK(Client(path)("SET k v") == "+OK");
  CHECK(server.Connect()("GET k") == "'v'");

  server.Stop(SIGKILL);
  server.Start();
  CHECK(Client(path)("PING") == "+PONG");
  CHECK(server.Stop() == 0);
  CHECK(access(path.c_str(), F_OK) != 0);
}

TEST_CASE("A signal or SHUTDOWN ends the server cleanly, with clients connected", "[operation]") {
  Server server;
  Client idle = server.Connect();
  Client halfway = server.Connect();
  REQUIRE(idle("SET k v") == "+OK");
  halfway.SendBytes("*2\r\n$3\r\nGET");
  SECTION("SIGTERM") { CHECK(server.Stop(SIGTERM) == 0); }
  SECTION("SIGINT") { CHECK(server.Stop(SIGINT) == 0); }
  SECTION("SHUTDOWN") {
    idle.Send("SHUTDOWN NOSAVE");
    CHECK(server.WaitForExit() == 0);
  }
  CHECK(idle.ReadUntilClosed().empty());
}

TEST_CASE("Writers evict, and the limit holds, however many threads there are", "[operation]") {
  const int threads = GENERATE(1, 64);
  const Server server({"--threads", std::to_string(threads), "--maxmemory", "16mb",
                       "--maxmemory-policy", "allkeys-lru"});
  std::vector<Client> clients;
  clients.reserve(threads);
  for (int i = 0; i < threads; ++i) clients.push_back(server.Connect());
  for (int batch = 0; batch < 64; ++batch) {
    Client& client = clients[batch % threads];
    REQUIRE(WriteMegabyte(client, batch) == 0);
    REQUIRE(InfoNumber(client, "used_memory") < kCacheBytes * 105 / 100);
  }
  Client& client = clients[0];
  const int64_t kept = client("DBSIZE").integer();
  CHECK(kept > 5000);
  CHECK(InfoNumber(client, "evicted_keys") >= 64'000 - kept);
  CHECK(client("EXISTS 0:0") == ":0");
  CHECK(client("EXISTS 63:999") == ":1");
}

TEST_CASE("Without eviction, a full server refuses writes and serves the rest", "[operation]") {
  const Server server({"--maxmemory", "16mb"});
  Client client = server.Connect();
  int refused = 0;
  for (int batch = 0; batch < 20; ++batch) refused += WriteMegabyte(client, batch);
  CHECK(refused > 0);
  // Buffers come and go, so put the limit clearly below what the keys take.
  REQUIRE(client("CONFIG SET maxmemory 8mb") == "+OK");
  CHECK(client("SET k v") == "-OOM command not allowed when used memory > 'maxmemory'.");
  CHECK(client("STRLEN 0:0") == ":1000");
  CHECK(client("DEL 0:0") == ":1");
  CHECK(client("FLUSHALL SYNC") == "+OK");
  CHECK(client("SET k v") == "+OK");
}

}  // namespace
}  // namespace spillway::compat
