// Options for the log, for memory under pressure, and for what tools ask.

#include <sys/socket.h>
#include <sys/un.h>

#include <array>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "harness/server.h"
#include "harness/skip.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::Matches;

TEST_CASE("The log takes each format", "[config]") {
  const Server server({"--log-format", "json", "--log-timestamp-format", "milliseconds"});
  Client client = server.Connect();
  const auto logged = [&] {
    client.Call({"EVAL", "redis.log(redis.LOG_WARNING, ARGV[1])", "0", "a\"\\\nb"});
    return LinesOfText(server.Log()).back();
  };
  CHECK_THAT(logged(), Matches(R"(\{"pid":\d+,"role":"primary","timestamp":"\d{13}",)"
                               R"("level":"warning","message":"a\\"\\\\ b"\})"));
  REQUIRE(client("CONFIG SET log-format logfmt log-timestamp-format iso8601") == "+OK");
  CHECK_THAT(logged(),
             Matches(R"(pid=\d+ role=primary timestamp="\d{4}-\d\d-\d\dT[\d:.]{12}[+-]\d\d:\d\d" )"
                     R"(level=warning message="a\\"\\\\ b")"));
}

TEST_CASE("hide-user-data-from-log keeps keys out of errors", "[config]") {
  const auto [contents, cause] = GENERATE(table<std::string, std::string>({
      {Encode({"NOSUCH", "private"}), "unknown command 'NOSUCH'"},
      {Encode({"XGROUP", "CREATE", "private", "g", "0", "MKSTREAM"}) +
           Encode({"XCLAIM", "private", "h", "c", "0", "1"}),
       "NOGROUP"},
      {std::string("REDIS0010\0\7private\77", 19), "cut short"},
  }));
  const TemporaryDirectory directory;
  directory.Write("appendonly.aof", contents);
  const Flags flags = InDirectory(directory, {"--appendonly", "yes"});
  CHECK_THROWS_WITH(Server(flags), Contains(cause) && Contains("private"));
  CHECK_THROWS_WITH(Server(Joined(flags, {"--hide-user-data-from-log", "yes"})),
                    Contains(cause) && !Contains("private"));
}

TEST_CASE("Messages go to syslog with their name, facility and level", "[config][syslog]") {
  if (RunProgram({"unshare", "--map-root-user", "--mount", "true"}).status != 0) {
    Skip("the server cannot be given a /dev/log of its own");
    return;
  }
  const TemporaryDirectory dev;
  const FileDescriptor listener(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  sockaddr_un address{.sun_family = AF_UNIX};
  dev.PathOf("log").copy(address.sun_path, sizeof address.sun_path - 1);
  REQUIRE(bind(listener.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0);
  const Process server({"unshare", "--map-root-user", "--mount", "sh", "-c",
                        R"(mount --bind "$0" /dev && exec "$@")", dev.path(), SpillwayProgram(),
                        "--port=0", "--unixsocket=socket", "--dir=" + dev.path(), "--save=",
                        "--syslog-enabled=yes", "--syslog-ident=cache", "--syslog-facility=local3"},
                       dev.PathOf("output"));
  std::string message;
  REQUIRE(WaitUntil([&] {
    std::array<char, 4096> bytes;
    const ssize_t size = recv(listener.get(), bytes.data(), bytes.size(), MSG_DONTWAIT);
    if (size > 0) message.assign(bytes.data(), size);
    return message.find("Ready to accept") != std::string::npos;
  }));
  CHECK_THAT(message, Matches(R"(<157>.* cache\[\d+\]: Ready.*)"));  // local3 and notice
}

TEST_CASE("The OOM score follows its options and the server's role", "[config]") {
  const int inherited = std::stoi(ReadFile("/proc/self/oom_score_adj"));
  const Server primary;
  const Server server({"--oom-score-adj", "yes", "--oom-score-adj-values", "10 20 30"});
  Client client = server.Connect();
  const auto score = [&] {
    return std::stoi(ReadFile(fmt::format("/proc/{}/oom_score_adj", server.pid())));
  };
  CHECK(score() == std::min(inherited + 10, 1000));
  REQUIRE(client(fmt::format("REPLICAOF 127.0.0.1 {}", primary.port())) == "+OK");
  CHECK(score() == std::min(inherited + 20, 1000));
  REQUIRE(client("CONFIG SET oom-score-adj-values '0 2000 0' oom-score-adj absolute") == "+OK");
  CHECK(score() == 1000);
  REQUIRE(client("CONFIG SET oom-score-adj no") == "+OK");
  CHECK(score() == inherited);
  CHECK(client("CONFIG SET oom-score-adj-values '1 2'").is_error());
}

TEST_CASE("maxmemory-clients disconnects the largest clients that may be evicted", "[config]") {
  const Server server({"--maxmemory", "100mb", "--maxmemory-clients", GENERATE("3mb", "3%")});
  Client admin = server.Connect();
  Client exempt = server.Connect();
  Client small = server.Connect();
  Client large = server.Connect();
  const auto queue = [](Client& client, size_t kilobytes) {
    client.Pipeline({{"MULTI"}, {"SET", "k", std::string(kilobytes << 10, 'x')}});
  };
  REQUIRE(exempt("CLIENT NO-EVICT on") == "+OK");
  queue(small, 100);
  queue(large, 1200);
  CHECK(admin.Info("evicted_clients") == "0");
  queue(exempt, 2000);
  CHECK(large.ReadUntilClosed().empty());
  CHECK(small("EXEC") == "[+OK]");
  CHECK(exempt("EXEC") == "[+OK]");
  CHECK(admin.Info("evicted_clients") == "1");
  CHECK(ComesToLog(server, "maxmemory-clients"));
}

TEST_CASE("Tools find the memory, the zone and the modules", "[config]") {
  const Server server({"--availability-zone", "east"});
  Client client = server.Connect();
  // `redis-cli --stat` takes the first match of this name.
  const std::string info = client("INFO").text;
  CHECK(info.find("used_memory") == info.find("used_memory:"));
  CHECK(client.Info("availability_zone") == "east");
  CHECK(client("HELLO").Field("availability_zone") == "'east'");
  CHECK(client("MODULE LIST") == "[]");
  CHECK_THAT(client("MODULE LOAD a.so").text, Contains("loads no modules"));
}

}  // namespace
}  // namespace spillway::compat
