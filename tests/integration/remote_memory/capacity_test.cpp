// Nodes that come, fill up and go.

#include <catch2/catch.hpp>

#include "fixtures/items.h"
#include "fixtures/remote_memory.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Matchers::Contains;

// Returns how many were written before the first refusal.
int FillUp(Client& client, int first) {
  int index = first;
  while (!client.Call({"SET", ItemKey(index), ItemValue(index, 4000)}).is_error()) {
    ++index;
    if (index == first + 10'000) FAIL("no write was refused");
  }
  return index - first;
}

TEST_CASE("A server holds many times its memory, and gives back what it deletes", "[remote]") {
  const Node node;
  const Server server(SpillingTo(node.address()));
  Client client = server.Connect();
  WriteItems(client, 0, 10'000, 2000);
  ExpectItems(client, 0, 10'000, 2000);
  CHECK(InfoNumber(client, "remote_used_bytes") > 18'000'000);
  CHECK(InfoNumber(client, "remote_fetches") > 9000);
  CHECK(InfoNumber(client, "remote_fetch_p99_usec") >= InfoNumber(client, "remote_fetch_p50_usec"));
  CHECK(std::stoll(NodeInfo(client, 0, "reads")) > 8000);

  RunAll(client, {GENERATE("FLUSHALL SYNC", "FLUSHALL ASYNC")});
  AwaitInfo(client, "remote_pages", "0");
  AwaitNodeInfo(client, 0, "borrowed_bytes", "0");
}

TEST_CASE("When the nodes are full the policy applies, until another is added", "[remote]") {
  const Node small("2mb");
  const Server server(SpillingTo(small.address()));
  Client client = server.Connect();
  const int written = FillUp(client, 0);
  CHECK(written > 600);
  ExpectItems(client, 0, written, 4000);
  CHECK(InfoNumber(client, "evicted_keys") == 0);
  // What was read leaves again, though the node takes nothing.
  CHECK(WaitUntil([&] { return InfoNumber(client, "used_memory") < 2'500'000; }));

  SECTION("eviction") {
    RunAll(client, {"CONFIG SET maxmemory-policy allkeys-lru"});
    WriteItems(client, written, 3000, 4000);
    CHECK(CountAbsentItems(client, 3000, 4000) > 1500);
    CHECK(InfoNumber(client, "remote_lost_keys") == 0);
  }
  SECTION("another node") {
    const Node large;
    RunAll(client, {"CONFIG SET remote-memory " + small.address() + "," + large.address()});
    AwaitNodeInfo(client, 1, "state", "up");
    WriteItems(client, written, 3000, 4000);
    ExpectItems(client, 0, 3000, 4000);
  }
}

TEST_CASE("Eviction keeps the nodes nearly full", "[remote]") {
  const Node node("16mb");
  const std::string policy = GENERATE("allkeys-lru", "allkeys-random");
  const Server server(SpillingTo(node.address(), {"--maxmemory-policy", policy}));
  Client client = server.Connect();
  WriteItems(client, 0, 6000, 4000);
  for (int first = 6000; first < 12'000; first += 200) {
    WriteItems(client, first, first + 200, 4000);
    CAPTURE(policy, first);
    REQUIRE(client("DBSIZE").integer() > 3000);  // of about 4,400 that fit
  }
}

TEST_CASE("Overwrites are not refused while the data fits", "[remote]") {
  const Node node("16mb");
  const Server server(SpillingTo(node.address()));
  Client client = server.Connect();
  constexpr int kKeys = 3400;
  std::vector<Command> writes;
  for (int turn = 0; turn < 8 * kKeys; ++turn) {
    // Each pass has another order, so that pages die slowly.
    const int index = turn % kKeys * (turn / kKeys % 2 == 0 ? 1 : 37) % kKeys;
    writes.push_back({"SET", ItemKey(index), ItemValue(index, 4000)});
  }
  PipelineAll(client, writes);
  ExpectItems(client, 0, kKeys, 4000);
}

TEST_CASE("A value that fits on no node keeps no other from spilling", "[remote]") {
  const Node node("4mb");
  const Server server(SpillingTo(node.address(), {"--maxmemory", "8mb"}));
  Client client = server.Connect();
  PipelineAll(client, {{"SET", "huge", std::string(6'000'000, 'x')}});
  WriteItems(client, 0, 1000, 4000);
  ExpectItems(client, 0, 1000, 4000);
  CHECK(client("STRLEN huge").integer() == 6'000'000);
}

TEST_CASE("A string that was read back can grow to any size and get a TTL", "[remote]") {
  const Node node;
  const Server server(SpillingTo(node.address()));
  Client client = server.Connect();
  WriteItems(client, 0, 150, 900);
  SendEverythingAway(client);
  for (int index = 0; index < 150; ++index) {
    const std::string key = ItemKey(index);
    PipelineAll(client, {{"APPEND", key, std::string(index, 'x')}, {"EXPIRE", key, "1000"}});
  }
  for (int pass = 0; pass < 2; ++pass) {
    for (int index = 0; index < 150; ++index) {
      CHECK(client("GET " + ItemKey(index)).text ==
            ItemValue(index, 900) + std::string(index, 'x'));
      CHECK(client("TTL " + ItemKey(index)).integer() > 0);
    }
    SendEverythingAway(client);
  }
}

TEST_CASE("A pipeline does not fetch large values before their turn", "[remote]") {
  const Node node;
  const Server server(GENERATE(true, false) ? SpillingTo(node.address())
                                            : Flags{"--spill-to", "file", "--maxmemory", "2mb"});
  Client client = server.Connect();
  std::vector<Command> lengths;
  for (int index = 0; index < 40; ++index) {
    WriteItems(client, index, index + 1, 500'000);
    lengths.push_back({"GETRANGE", ItemKey(index), "0", "0"});
  }
  PipelineAll(client, lengths);
  CHECK(InfoNumber(client, "used_memory_peak") < 5'000'000);
}

TEST_CASE("A node with two names gets one copy", "[remote]") {
  const Node node;
  const std::string alias = "localhost:" + std::to_string(node.port());
  const Server server(SpillingTo(node.address() + "," + alias, {"--remote-copies", "2"}));
  Client client = server.Connect();
  WriteItems(client, 0, 1000, 1000);
  SendEverythingAway(client);
  CHECK(InfoNumber(client, "remote_nodes_up") == 2);
  CHECK(InfoNumber(client, "remote_live_bytes") < 1'100'000);
  CHECK(InfoNumber(client, "remote_missing_copy_bytes") > 1'000'000);
}

TEST_CASE("A node that is taken off the list is drained", "[remote]") {
  Node old_node;
  const Node new_node;
  const Server server(SpillingTo(old_node.address()));
  Client client = server.Connect();
  WriteItems(client, 0, 5000, 1000);
  RunAll(client, {"CONFIG SET remote-memory " + new_node.address()});
  AwaitInfo(client, "remote_nodes", "1");
  CHECK(NodeInfo(client, 0, "address") == new_node.address());
  CHECK(old_node.Stop(SIGTERM) == 0);
  ExpectItems(client, 0, 5000, 1000);
}

TEST_CASE("Servers share a node, which takes back what one had when it goes", "[remote]") {
  const Node node("16mb");
  Server first(SpillingTo(node.address()));
  const Server second(SpillingTo(node.address()));
  Client one = first.Connect();
  Client other = second.Connect();
  WriteItems(one, 0, 1000, 3000);
  const int written = FillUp(other, 0);
  ExpectItems(one, 0, 1000, 3000);
  ExpectItems(other, 0, written, 4000);

  first.Stop(SIGKILL);
  REQUIRE(ComesToLog(node, "Took back"));
  AwaitNodeInfo(other, 0, "state", "up");
  WriteItems(other, written, written + 1000, 4000);
  ExpectItems(other, 0, written + 1000, 4000);
}

TEST_CASE("A node that is down at the start is used once it is up", "[remote]") {
  Node node;
  node.Stop(SIGKILL);
  const Server server(SpillingTo(node.address()));
  Client client = server.Connect();
  CHECK(NodeInfo(client, 0, "state") == "down");
  CHECK_THAT(server.Log(), Contains(node.address() + " is down"));
  const int written = FillUp(client, 0);
  node.Start();
  AwaitNodeInfo(client, 0, "state", "up");
  WriteItems(client, written, 3000, 4000);
  ExpectItems(client, 0, 3000, 4000);
}

TEST_CASE("Persistence can be turned on while values are remote", "[remote]") {
  const Node node;
  Server server(SpillingTo(node.address()));
  Client client = server.Connect();
  WriteItems(client, 0, 3000, 2000);
  RunAll(client, {"RPUSH list a b"});
  SendEverythingAway(client);
  RunAll(client, {"CONFIG SET appendonly yes"});
  REQUIRE(server.Stop() == 0);

  const Server next(Lasting(SpillingTo(node.address(), {"--dir", server.directory().path()})));
  Client reader = next.Connect();
  ExpectItems(reader, 0, 3000, 2000);
  CHECK(reader("LRANGE list 0 -1") == "['a', 'b']");
}

}  // namespace
}  // namespace spillway::compat
