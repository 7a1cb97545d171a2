// The fields of INFO that Redis has added since 7.2.

#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "harness/referees.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

void CheckKeySizes(const Server& server) {
  Client client = server.Connect();
  RunAll(client,
         {"MSET empty '' one a two ab three abc", "SETRANGE long 2047 x", "SETRANGE huge 3000000 x",
          "RPUSH list a b c d", "SADD set a", "ZADD zset 1 a 2 b", "XADD stream * f v", "SELECT 2",
          "HSET hash f v", "SET gone v", "DEL gone"});
  CHECK(client("INFO keysizes").text ==
        "# Keysizes\r\n"
        "db0_distrib_strings_sizes:0=1,1=1,2=2,2K=1,2M=1\r\n"
        "db0_distrib_lists_items:4=1\r\n"
        "db0_distrib_sets_items:1=1\r\n"
        "db0_distrib_zsets_items:2=1\r\n"
        "db2_distrib_hashes_items:1=1\r\n");
}

void CheckNewerFields(const Server& server) {
  Client client = server.Connect();
  Client watcher = server.Connect();
  RunAll(watcher, {"WATCH a b", "HSETEX h EX 1000 FIELDS 2 f 1 g 2"});
  RunAll(client, {"WATCH b c", "SET k v"});
  CHECK(client.Info("watching_clients") == "2");
  CHECK(client.Info("total_watched_keys") == "3");
  CHECK(client.Info("db0") == "keys=2,expires=0,avg_ttl=0,subexpiry=1");
}

TEST_CASE("INFO has histograms of key sizes", "[info]") { CheckKeySizes(Server()); }

TEST_CASE("INFO counts watches and hashes with TTLs", "[info]") { CheckNewerFields(Server()); }

TEST_CASE("Redis's INFO passes the same checks", "[referees][info]") {
  CheckKeySizes(Referees::Redis());
  CheckNewerFields(Referees::Redis());
}

TEST_CASE("The sizes of many keys are counted in the background", "[info]") {
  const Server server({"--key-memory-histograms", "yes"});
  Client client = server.Connect();
  std::vector<Command> writes(10'000);
  for (int i = 0; Command & write : writes) write = {"SET", std::to_string(i++), "12345"};
  writes.push_back({"RPUSH", "list", std::string(70'000, 'x')});
  PipelineAll(client, writes);
  const auto comes_to_show = [&](std::string_view line) {
    return WaitUntil([&] { return client("INFO keysizes").text.find(line) != std::string::npos; });
  };
  CHECK(comes_to_show("db0_distrib_strings_sizes:4=10000\r\n"));
  CHECK(comes_to_show("db0_distrib_lists_sizes:64K=1\r\n"));
  RunAll(client, {"APPEND 7 678"});
  CHECK(comes_to_show("db0_distrib_strings_sizes:4=9999,8=1\r\n"));
}

}  // namespace
}  // namespace spillway::compat
