// XNACK on a primary whose replicas lack that command.

#include <catch2/catch.hpp>

#include "fixtures/peers.h"
#include "fixtures/replication.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

void CheckReleasedEntriesReach(PeerKind kind) {
  const Server primary;
  const Server older = StartPeer(kind);
  const Server spillway;
  Replicate(older, primary);
  Replicate(spillway, primary);
  Client client = primary.Connect();
  RunAll(client, {"XADD s 1 f v", "XADD s 2 f v", "XADD s 3 f v", "XGROUP CREATE s g 0",
                  "XREADGROUP GROUP g ann STREAMS s >", "XDEL s 3",
                  "XNACK s g FAIL IDS 2 1 3 RETRYCOUNT 5"});
  AwaitCatchUp(older, primary);
  AwaitCatchUp(spillway, primary);
  CHECK(spillway.Connect()("XPENDING s g") == client("XPENDING s g"));
  CHECK(spillway.Connect()("XINFO CONSUMERS s g").elements.size() == 1);

  Client promoted = older.Connect();
  RunAll(promoted, {"REPLICAOF NO ONE"});
  CHECK(promoted("XPENDING s g")[0] == ":3");
  CHECK(promoted("XPENDING s g 1 1 1")[0][1] == "''");
  CHECK(promoted("XPENDING s g 1 1 1")[0][3] == ":5");
  CHECK(promoted("XCLAIM s g bob 3600000 1 2 JUSTID") == "['1-0']");
}

TEST_CASE("An entry that XNACK released can be claimed at once on Redis 7.0", "[replication]") {
  CheckReleasedEntriesReach(PeerKind::kDebianRedis);
}

TEST_CASE("An entry that XNACK released can be claimed at once on Valkey",
          "[referees][replication]") {
  CheckReleasedEntriesReach(PeerKind::kValkey9);
}

}  // namespace
}  // namespace spillway::compat
