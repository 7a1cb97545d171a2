// Valkey's import-mode, in which a sync tool decides which keys expire and which are evicted.

#include <chrono>
#include <string>
#include <thread>

#include <catch2/catch.hpp>

#include "harness/info.h"
#include "harness/referees.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

void CheckImportMode(const Server& server) {
  Client tool = server.Connect();
  Client other = server.Connect();
  CHECK(tool("CLIENT IMPORT-SOURCE ON") == "-ERR Server is not in import mode");
  CHECK(tool("CLIENT IMPORT-SOURCE OFF") == "+OK");
  RunAll(tool, {"CONFIG SET import-mode yes hz 500", "CLIENT IMPORT-SOURCE ON"});
  CHECK(tool("CLIENT IMPORT-SOURCE maybe") == "-ERR syntax error");
  CHECK_THAT(tool("CLIENT INFO").text, Catch::Contains(" flags=I "));
  CHECK_THAT(other("CLIENT LIST FLAGS I").text, Catch::Contains(" flags=I "));

  RunAll(tool, {"SET counter 1 PX 1", "SET past 1 PXAT 1", "SET replaced 5 PX 1",
                "HSETEX hash PX 1 FIELDS 1 f 1"});
  std::this_thread::sleep_for(std::chrono::milliseconds(100));  // many turns of background expiry
  CHECK(other("MGET counter past") == "[nil, nil]");
  CHECK(other("HGET hash f") == "nil");
  CHECK(other("DBSIZE") == ":4");
  CHECK(other("INCR replaced") == ":1");
  CHECK(tool("INCR counter") == ":2");
  CHECK(tool("EVAL \"return redis.call('INCR', 'past')\" 0") == ":2");
  CHECK(tool("HGET hash f") == "'1'");
  CHECK(tool("PERSIST counter") == ":1");
  CHECK(other("GET counter") == "'2'");

  RunAll(other, {"CONFIG SET maxmemory-policy allkeys-lru maxmemory 1"});
  CHECK(WaitUntil([&] { return other("SET replaced 2").text.starts_with("OOM"); }));
  CHECK(other.Info("evicted_keys") == "0");

  RunAll(other, {"CONFIG SET maxmemory 0", "CONFIG SET import-mode no"});
  CHECK(tool("GET past") == "nil");
  CHECK(WaitUntil([&] { return other("DBSIZE") == ":2"; }));
}

TEST_CASE("In import mode nothing expires or is evicted", "[import-mode]") {
  CheckImportMode(Server());
}

TEST_CASE("Valkey's import mode passes the same checks", "[referees][import-mode]") {
  CheckImportMode(Referees::Valkey());
}

}  // namespace
}  // namespace spillway::compat
