// INFO, MONITOR and SLOWLOG.

#include <catch2/catch.hpp>

#include "harness/info.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::Matches;

TEST_CASE("INFO has the fields and sections that clients read", "[introspection]") {
  const Server server;
  Client client = server.Connect();
  CHECK_THAT(client.Info("redis_version"), Matches(R"(8\.8\.\d+)"));
  CHECK(client.Info("role") == "master");
  CHECK(client.Info("loading") == "0");
  CHECK(client.Info("maxmemory_policy") == "noeviction");
  CHECK(client.Info("process_id") == std::to_string(server.pid()));
  CHECK(client.Info("tcp_port") == std::to_string(server.port()));

  const std::string all = client("INFO all").text;
  for (const std::string section :
       {"Server", "Clients", "Memory", "Persistence", "Stats", "Replication", "CPU", "Modules",
        "Commandstats", "Errorstats", "Cluster", "Keyspace"}) {
    CHECK_THAT(all, Contains("# " + section + "\r\n"));
  }
  CHECK(client("INFO modules").text == "# Modules\r\n");
  CHECK(client("INFO nosuch") == "''");
  CHECK(server.ConnectResp3()("INFO nosuch") == "='txt:'");
  CHECK_THAT(client.Info("spillway_version"), Matches(R"(\d+\.\d+\.\d+)"));
}

TEST_CASE("INFO counts keys, hits, misses and errors", "[introspection]") {
  const Server server;
  Client client = server.Connect();
  client.Pipeline({{"SET", "a", "x"}, {"SET", "b", "2", "EX", "100000"}, {"INCR", "a"}});
  // On a second connection, and so on a second thread.
  server.Connect().Pipeline({{"GET", "a"}, {"MGET", "a", "b", "none"}});
  CHECK_THAT(client("INFO keyspace").text,
             Matches("# Keyspace\r\ndb0:keys=2,expires=1,avg_ttl=\\d+,subexpiry=0\r\n"));
  CHECK(client.Info("keyspace_hits") == "3");
  CHECK(client.Info("keyspace_misses") == "1");
  CHECK(client.Info("errorstat_ERR") == "count=1");
  CHECK_THAT(client.Info("cmdstat_set"), Catch::StartsWith("calls=2,"));
  CHECK_THAT(client.Info("cmdstat_incr"), Catch::EndsWith("rejected_calls=0,failed_calls=1"));
  CHECK(client("CONFIG RESETSTAT") == "+OK");
  CHECK(client.Info("keyspace_hits") == "0");
}

TEST_CASE("INFO takes several sections, and leaves commandstats out by default",
          "[introspection]") {
  const Server server;
  Client client = server.Connect();
  CHECK(client("INFO KEYSPACE cluster cluster").text ==
        "# Cluster\r\ncluster_enabled:0\r\n\r\n# Keyspace\r\n");
  CHECK_THAT(client("INFO").text, Contains("# Errorstats") && !Contains("# Commandstats"));
  CHECK_THAT(client("INFO default commandstats").text,
             Contains("# CPU") && Contains("cmdstat_info"));
}

TEST_CASE("INFO counts the traffic of every thread since the last reset", "[introspection]") {
  const Server server;
  Client client = server.Connect();
  client("CONFIG RESETSTAT");
  Client other = server.Connect();
  other.Call({"ECHO", std::string(100'000, 'x')});
  CHECK(client.Info("total_commands_processed") == "2");
  CHECK(client.Info("total_connections_received") == "1");
  CHECK(InfoNumber(client, "total_net_input_bytes") / 1000 == 100);
  CHECK(WaitUntil([&] { return client.Info("instantaneous_ops_per_sec") != "0"; }));
  client("CONFIG RESETSTAT");
  CHECK(InfoNumber(client, "total_net_input_bytes") < 1000);
}

TEST_CASE("INFO and MEMORY follow the memory that data takes", "[introspection]") {
  constexpr int64_t kSize = 40'000'000;
  const Server server;
  Client client = server.Connect();
  CHECK(client("MEMORY DOCTOR") == "'No memory problem was found.\\n'");
  client.Call({"SETRANGE", "k", std::to_string(kSize), "x"});
  const Reply stats = client("MEMORY STATS");
  CHECK(stats.Field("keys.count") == ":1");
  CHECK(stats.Field("dataset.bytes").integer() > kSize);
  CHECK(stats.Field("db.0").Field("dataset.bytes") == stats.Field("dataset.bytes"));
  CHECK(InfoNumber(client, "used_memory") > kSize);

  client("DEL k");
  CHECK(client("MEMORY PURGE") == "+OK");
  CHECK(InfoNumber(client, "used_memory") < kSize / 10);
  CHECK(InfoNumber(client, "used_memory_peak") > kSize);
  CHECK_THAT(client("MEMORY DOCTOR").text, Contains("the peak was"));
}

TEST_CASE("MONITOR shows other clients' commands, but no password", "[introspection]") {
  const Server server;
  Client monitor = server.Connect();
  REQUIRE(monitor("MONITOR") == "+OK");
  const auto expect = [&](const std::string& database, const std::string& command) {
    const std::string line = monitor.Read().ToString();
    CHECK_THAT(line, Matches(R"(\+\d+\.\d{6} \[)" + database + R"( 127\.0\.0\.1:\d+\] .*)") &&
                         Catch::EndsWith("] " + command));
  };
  for (int thread = 0; thread < 2; ++thread) {
    server.Connect().Pipeline({{"set", "k", "a \"b\"\n\xff"},
                               {"SELECT", "2"},
                               {"nope"},
                               {"AUTH", "default", "secret"},
                               {"MULTI"},
                               {"GET", "k"},
                               {"EXEC"}});
    expect("0", R"("set" "k" "a \"b\"\n\xff")");
    expect("2", R"("SELECT" "2")");
    expect("2", R"x("AUTH" "(redacted)" "(redacted)")x");
    expect("2", R"("MULTI")");
    expect("2", R"("GET" "k")");
    expect("2", R"("EXEC")");
  }
}

TEST_CASE("SLOWLOG keeps the latest slow commands, abridged", "[introspection]") {
  const Server server({"--slowlog-log-slower-than", "0", "--slowlog-max-len", "3"});
  Client client = server.Connect();
  Command many_keys(40, "k");
  many_keys[0] = "EXISTS";
  client.Pipeline({{"CLIENT", "SETNAME", "web"},
                   {"AUTH", "default", "secret"},
                   {"SET", "k", std::string(130, 'v')},
                   many_keys});

  const Reply log = client("SLOWLOG GET");
  REQUIRE(log.elements.size() == 3);
  CHECK(log[0][0].integer() == log[1][0].integer() + 1);
  CHECK(log[0][3][31] == "'... (9 more arguments)'");
  CHECK_THAT(log[0][4].text, Catch::StartsWith("127.0.0.1:"));
  CHECK(log[0][5] == "'web'");
  CHECK(log[1][3][2].text == std::string(128, 'v') + "... (2 more bytes)");
  CHECK(log[2][3] == "['AUTH', '(redacted)', '(redacted)']");
  CHECK(client("SLOWLOG GET 1").elements.size() == 1);

  CHECK(client("CONFIG SET slowlog-log-slower-than -1") == "+OK");
  CHECK(client("SLOWLOG LEN") == ":3");
  CHECK(client("SLOWLOG RESET") == "+OK");
  CHECK(client("SLOWLOG LEN") == ":0");
}

}  // namespace
}  // namespace spillway::compat
