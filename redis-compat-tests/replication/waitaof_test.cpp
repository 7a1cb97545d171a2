// WAITAOF, with Spillway or a referee at either end.

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "harness/referees.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

void CheckWaitAof(const Server& primary, const Server& replica) {
  Client client = primary.Connect();
  Client follower = replica.Connect();
  RunAll(client, {"CONFIG SET repl-diskless-sync-delay 0"});
  RunAll(follower, {fmt::format("REPLICAOF 127.0.0.1 {}", primary.port())});
  REQUIRE(WaitUntil([&] { return follower.Info("master_link_status") == "up"; }));
  CHECK_THAT(follower("WAITAOF 0 0 0").text, Contains("replica instances"));
  RunAll(client, {"SET a 1"});
  CHECK(client("WAITAOF 1 1 0") == "[:1, :1]");

  // A replica that has a change, but not on its disk, counts for WAIT alone.
  RunAll(follower, {"CONFIG SET appendfsync no"});
  RunAll(client, {"SET b 1"});
  REQUIRE(client("WAIT 1 0") == ":1");
  CHECK(client("WAITAOF 0 1 100")[1] == ":0");
  RunAll(follower, {"CONFIG SET appendfsync everysec"});
  RunAll(client, {"SET c 1"});
  CHECK(client("WAITAOF 1 1 0") == "[:1, :1]");
}

TEST_CASE("WAITAOF waits for a sync of the data file", "[waitaof]") {
  const Server server({"--appendonly", "yes", "--appendfsync", "no"});
  Client client = server.Connect();
  RunAll(client, {"SET k v"});
  CHECK(client("WAITAOF 0 0 0") == "[:0, :0]");
  CHECK(client("WAITAOF 1 0 0") == "[:1, :0]");
  CHECK(client("WAITAOF 1 1 20") == "[:1, :0]");
  RunAll(client, {"MULTI", "SET k w", "WAITAOF 1 0 0"});
  CHECK(client("EXEC") == "[+OK, [:0, :0]]");
  CHECK(client("WAITAOF 2 0 0") == "-ERR value is out of range, value must between 0 and 1");

  const Server cache;
  CHECK_THAT(cache.Connect()("WAITAOF 1 0 0").text, Contains("appendonly is disabled"));
  CHECK(cache.Connect()("WAITAOF 0 0 0") == "[:0, :0]");
}

TEST_CASE("WAITAOF counts the replicas that have synced", "[waitaof]") {
  CheckWaitAof(Server({"--appendonly", "yes"}), Server({"--appendonly", "yes"}));
}

TEST_CASE("WAITAOF works between Spillway and each referee", "[referees][waitaof]") {
  const Flags flags = {"--appendonly", "yes"};
  const auto referee = GENERATE(&Referees::Redis, &Referees::Valkey);
  CheckWaitAof(Server(flags), referee(flags));
  CheckWaitAof(referee(flags), Server(flags));
}

}  // namespace
}  // namespace spillway::compat
