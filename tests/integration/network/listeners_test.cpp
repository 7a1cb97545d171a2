// Moving the server's ports while it runs, and the addresses and groups of its sockets.

#include <grp.h>
#include <sys/stat.h>
#include <unistd.h>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

bool AnswersAt(const std::string& host, uint16_t port) {
  return RunProgram({"redis-cli", "-h", host, "-p", std::to_string(port), "PING"}).output ==
         "PONG\n";
}

TEST_CASE("CONFIG SET moves the port, or changes nothing", "[config]") {
  const Server server;
  const Server other;
  const ReservedPort port;
  Client client = server.Connect();
  CHECK_THAT(client(fmt::format("CONFIG SET hz 20 port {}", other.port())).text,
             Contains("in use"));
  CHECK(client(fmt::format("CONFIG SET port {} tls-port 1", port.number())).is_error());
  CHECK(client("CONFIG GET hz")[1] == "'10'");
  CHECK(AnswersAt("127.0.0.1", server.port()));
  CHECK_FALSE(AnswersAt("127.0.0.1", port.number()));

  REQUIRE(client(fmt::format("CONFIG SET port {}", port.number())) == "+OK");
  CHECK(Client(port.number()).Info("tcp_port") == std::to_string(port.number()));
  CHECK_FALSE(AnswersAt("127.0.0.1", server.port()));
  REQUIRE(client("CONFIG SET port 0") == "+OK");
  CHECK_FALSE(AnswersAt("127.0.0.1", port.number()));
  CHECK(client("PING") == "+PONG");
}

TEST_CASE("CONFIG SET changes the addresses, or changes nothing", "[config]") {
  const Server server;
  Client client = server.Connect();
  REQUIRE(client("CONFIG SET bind '127.0.0.2 127.0.0.1'") == "+OK");
  CHECK(AnswersAt("127.0.0.1", server.port()));
  REQUIRE(client("CONFIG SET bind 127.0.0.2") == "+OK");
  CHECK_FALSE(AnswersAt("127.0.0.1", server.port()));
  CHECK(client("CONFIG SET bind '127.0.0.3 127.0.0.3'").is_error());
  CHECK(client("CONFIG GET bind")[1] == "'127.0.0.2'");
  CHECK(AnswersAt("127.0.0.2", server.port()));
  CHECK_FALSE(AnswersAt("127.0.0.3", server.port()));

  const ReservedPort metrics;
  const Server metered({"--metrics-port", std::to_string(metrics.number())});
  REQUIRE(metered.Connect()("CONFIG SET bind 127.0.0.2") == "+OK");
  const auto serves_metrics = [&](const std::string& host) {
    const std::string script = "import sys, urllib.request as r; r.urlopen(sys.argv[1])";
    const std::string url = fmt::format("http://{}:{}/metrics", host, metrics.number());
    return RunProgram({"env", "no_proxy=*", "python3", "-c", script, url}).status == 0;
  };
  CHECK(serves_metrics("127.0.0.2"));
  CHECK_FALSE(serves_metrics("127.0.0.1"));
}

TEST_CASE("A replica connects from bind-source-addr", "[config]") {
  const Server primary({"--protected-mode", "no"});
  const Server replica({"--bind-source-addr", "127.0.0.7", "--replicaof", "127.0.0.1",
                        std::to_string(primary.port())});
  Client client = primary.Connect();
  REQUIRE(WaitUntil([&] { return client.Info("connected_slaves") == "1"; }));
  CHECK_THAT(client.Info("slave0"), Contains("ip=127.0.0.7,"));
  REQUIRE(replica.Connect()("CONFIG SET bind-source-addr ::1") == "+OK");
  client("CLIENT KILL TYPE replica");
  CHECK(ComesToLog(replica, "could not connect from ::1"));
}

TEST_CASE("The Unix socket goes to unixsocketgroup", "[config]") {
  CHECK_THROWS_WITH(Server({"--unixsocket", "s", "--unixsocketgroup", "no such"}),
                    Contains("no group 'no such'"));
  const gid_t wanted = geteuid() == 0 ? 1 : getegid();  // only root may choose any
  const group* const entry = getgrgid(wanted);          // NOLINT(concurrency-mt-unsafe)
  REQUIRE(entry != nullptr);
  const Server server({"--unixsocket", "s", "--unixsocketgroup", entry->gr_name});
  struct stat info{};
  REQUIRE(stat(server.directory().PathOf("s").c_str(), &info) == 0);
  CHECK(info.st_gid == wanted);
}

}  // namespace
}  // namespace spillway::compat
