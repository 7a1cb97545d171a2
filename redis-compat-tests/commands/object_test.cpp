// OBJECT and MEMORY USAGE.

#include <catch2/catch.hpp>

#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

TEST_CASE("OBJECT ENCODING gives Redis's names", "[object]") {
  const Server server;
  Client client = server.Connect();
  const std::string large(10'000, 'v');
  for (const auto& [command, encoding] :
       std::vector<std::pair<Command, std::string>>{{{"SET", "k", "-12"}, "int"},
                                                    {{"SET", "k", std::string(44, 'v')}, "embstr"},
                                                    {{"SET", "k", std::string(45, 'v')}, "raw"},
                                                    {{"RPUSH", "k", "v"}, "listpack"},
                                                    {{"RPUSH", "k", large, large}, "quicklist"},
                                                    {{"HSET", "k", "f", "v"}, "listpack"},
                                                    {{"HSET", "k", "f", large}, "hashtable"},
                                                    {{"SADD", "k", "1"}, "intset"},
                                                    {{"SADD", "k", "v"}, "listpack"},
                                                    {{"SADD", "k", large}, "hashtable"},
                                                    {{"ZADD", "k", "1", "v"}, "listpack"},
                                                    {{"ZADD", "k", "1", large}, "skiplist"},
                                                    {{"XADD", "k", "*", "f", "v"}, "stream"}}) {
    CHECK(client.Pipeline({command, {"OBJECT", "ENCODING", "k"}, {"DEL", "k"}})[1].text ==
          encoding);
  }
  for (const char* subcommand : {"ENCODING", "REFCOUNT", "IDLETIME", "FREQ"}) {
    CHECK(client.Call({"OBJECT", subcommand, "k"}) == "nil");
  }
  CHECK_THAT(client("OBJECT HELP").ToString(), Catch::Contains("IDLETIME"));
}

TEST_CASE("OBJECT IDLETIME grows until the key is used", "[object]") {
  const Server server;
  Client client = server.Connect();
  client("SET k v");
  CHECK(client("OBJECT REFCOUNT k") == ":1");
  CHECK_THAT(client("OBJECT FREQ k").text, Catch::Contains("policy is not selected"));
  REQUIRE(WaitUntil([&] { return client("OBJECT IDLETIME k").integer() >= 2; }));
  CHECK(client.Pipeline({{"GET", "k"}, {"OBJECT", "IDLETIME", "k"}})[1].integer() < 2);
}

TEST_CASE("OBJECT FREQ counts uses under an LFU policy", "[object]") {
  const Server server(
      {"--maxmemory-policy", "allkeys-lfu", "--lfu-log-factor", "0", "--lfu-decay-time", "0"});
  Client client = server.Connect();
  client("SET k v");
  CHECK(client("OBJECT FREQ k") == ":5");
  client.Pipeline(std::vector<Command>(10, {"GET", "k"}));
  CHECK(client("OBJECT FREQ k") == ":15");
  CHECK_THAT(client("OBJECT IDLETIME k").text, Catch::Contains("policy is selected"));
}

TEST_CASE("MEMORY USAGE follows the size of the key and its value", "[object]") {
  const Server server;
  Client client = server.Connect();
  const std::string large(100'000, 'v');
  for (const Command& command : std::vector<Command>{{"SET", "string", large},
                                                     {"SET", large, "v"},
                                                     {"RPUSH", "list", large},
                                                     {"HSET", "hash", "f", large},
                                                     {"SADD", "set", large},
                                                     {"ZADD", "zset", "1", large},
                                                     {"XADD", "stream", "*", "f", large}}) {
    client.Call(command);
    const int64_t bytes = client.Call({"MEMORY", "USAGE", command[1], "SAMPLES", "0"}).integer();
    CHECK(bytes > 100'000);
    CHECK(bytes < 150'000);
  }
  CHECK(client("MEMORY USAGE none") == "nil");
  CHECK(client("MEMORY USAGE list SAMPLES -1") == "-ERR syntax error");
}

}  // namespace
}  // namespace spillway::compat
