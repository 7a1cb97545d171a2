// Nodes that are killed or frozen.

#include <atomic>
#include <future>

#include <catch2/catch.hpp>

#include "fixtures/items.h"
#include "fixtures/remote_memory.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

constexpr int kFaultItems = 6000;
constexpr size_t kFaultItemSize = 1000;

// Strikes the first of two nodes while one client reads and another writes.
struct NodeFault {
  void Strike(const Flags& flags) {
    const int signal = GENERATE(SIGKILL, SIGSTOP);
    CAPTURE(signal);
    server.emplace(SpillingTo(victim.address() + "," + survivor.address(), flags));
    Client client = server->Connect();
    WriteItems(client, 0, kFaultItems, kFaultItemSize);
    RunAll(client, {"CONFIG SET remote-timeout 1500"});

    std::atomic<int> rounds = 0;
    std::atomic<bool> over = false;
    const auto repeat = [&](auto round) {
      return std::async(std::launch::async, [&, round] {
        for (Client own = server->Connect(); !over; ++rounds) round(own);
      });
    };
    auto reader = repeat([](Client& own) { CountAbsentItems(own, kFaultItems, kFaultItemSize); });
    auto writer = repeat([](Client& own) { WriteItems(own, 0, kFaultItems / 2, kFaultItemSize); });
    CHECK(WaitUntil([&] { return rounds >= 2; }));
    victim.Signal(signal);
    CHECK(WaitUntil([&] { return NodeInfo(client, 0, "state") == "down"; }));
    over = true;
    reader.get();
    writer.get();
    CHECK(NodeInfo(client, 1, "losses") == "0");
    absent = CountAbsentItems(client, kFaultItems, kFaultItemSize);
    lost = InfoNumber(client, "remote_lost_keys");
    CHECK(client("DBSIZE").integer() == kFaultItems - absent);

    if (signal == SIGSTOP) {
      victim.Signal(SIGCONT);
    } else {
      victim.Stop(SIGKILL);
      victim.Start();
    }
    AwaitNodeInfo(client, 0, "state", "up");
    WriteItems(client, 0, kFaultItems, kFaultItemSize);
    ExpectItems(client, 0, kFaultItems, kFaultItemSize);
    CHECK(NodeInfo(client, 0, "used_bytes") != "0");
  }

  Node victim;
  Node survivor;
  std::optional<Server> server;
  int absent = 0;
  int64_t lost = 0;
};

TEST_CASE_METHOD(NodeFault, "A lost node's keys are dropped, counted and logged",
                 "[remote][fault]") {
  Strike({});
  CHECK(absent > 0);
  CHECK(absent < kFaultItems);
  CHECK(lost >= absent);
  CHECK(ComesToLog(*server, "Dropped"));
}

TEST_CASE_METHOD(NodeFault, "A lost node's values come from the file", "[remote][fault]") {
  Strike(Lasting());
  CHECK(absent == 0);
  CHECK(lost == 0);
}

TEST_CASE_METHOD(NodeFault, "A lost node's values come from second copies", "[remote][fault]") {
  Strike({"--remote-copies", "2"});
  CHECK(absent == 0);
  CHECK(lost == 0);

  // The copies are made again, so the other node can go too.
  Client client = server->Connect();
  const auto live_bytes = [&](int node) {
    return std::stoll(NodeInfo(client, node, "used_bytes")) -
           std::stoll(NodeInfo(client, node, "dead_bytes"));
  };
  REQUIRE(WaitUntil([&] { return live_bytes(0) == live_bytes(1); }));
  survivor.Stop(SIGKILL);
  ExpectItems(client, 0, kFaultItems, kFaultItemSize);
}

TEST_CASE("With the file on, a lost node costs no key and no memory", "[remote][fault]") {
  Node node;
  const Server server(Lasting(SpillingTo(node.address(), {"--maxmemory-policy", "allkeys-lru"})));
  Client client = server.Connect();
  WriteItems(client, 0, 4000, 4000);
  node.Stop(SIGKILL);
  ExpectItems(client, 0, 4000, 4000);
  WriteItems(client, 4000, 5000, 4000);
  ExpectItems(client, 0, 5000, 4000);

  // Nor does one that is too small for what was in the file.
  const Node small("2mb");
  RunAll(client, {"CONFIG SET remote-memory " + small.address()});
  AwaitInfo(client, "remote_nodes_up", "1");
  ExpectItems(client, 0, 5000, 4000);
  CHECK(InfoNumber(client, "evicted_keys") == 0);
  CHECK(WaitUntil([&] { return InfoNumber(client, "used_memory") < 2'500'000; }));
}

TEST_CASE("Second copies are made again when the survivor is full", "[remote][fault]") {
  Node first("4mb");
  Node second("4mb");
  const Server server(
      SpillingTo(first.address() + "," + second.address(), {"--remote-copies", "2"}));
  Client client = server.Connect();
  int written = 0;
  while (NodeInfo(client, 0, "state") != "full") {
    WriteItems(client, written, written + 1, 4000);
    ++written;
  }
  second.Stop(SIGKILL);
  REQUIRE(WaitUntil([&] { return InfoNumber(client, "remote_missing_copy_bytes") > 3'000'000; }));
  second.Start();
  AwaitInfo(client, "remote_unsent_bytes", "0");
  AwaitInfo(client, "remote_missing_copy_bytes", "0");
  first.Stop(SIGKILL);
  ExpectItems(client, 0, written, 4000);
}

TEST_CASE("A frozen node holds up no blocked client's move, no start and no stop",
          "[remote][fault]") {
  Node node;
  const Flags flags = SpillingTo(node.address(), {"--remote-timeout", "600000"});
  Server server(flags);
  Client client = server.Connect();
  Client mover = server.Connect();
  RunAll(client, {"RPUSH target a"});
  auto moved =
      std::async(std::launch::async, [&] { return mover("BLMOVE source target LEFT LEFT 0"); });
  AwaitInfo(client, "blocked_clients", "1");
  WriteItems(client, 0, 3000, 2000);
  AwaitInfo(client, "remote_unsent_bytes", "0");

  node.Signal(SIGSTOP);
  CHECK(client("LPUSH source b").integer() == 1);
  CHECK(moved.get() == "'b'");
  CHECK(server.Stop() == 0);
  CHECK(Server(flags).Stop() == 0);
}

TEST_CASE("Losing a key breaks a WATCH, and needs no read", "[remote][fault]") {
  Node node;
  const Server server(SpillingTo(node.address()));
  Client client = server.Connect();
  RunAll(client, {"SET watched v", "SET clean v"});
  SendEverythingAway(client);
  RunAll(client, {"GET clean", "WATCH watched"});
  node.Stop(SIGKILL);
  AwaitInfo(client, "remote_lost_keys", "1");
  RunAll(client, {"MULTI", "PING"});
  CHECK(client("EXEC") == "nil-array");
  CHECK(client("KEYS *") == "['clean']");

  // Its copy went with the node, so it is written again.
  node.Start();
  AwaitNodeInfo(client, 0, "state", "up");
  SendEverythingAway(client);
  CHECK(client("GET clean") == "'v'");
}

TEST_CASE("A value lost after SWAPDB in a transaction comes from its own database",
          "[remote][fault]") {
  Node node;
  const Server server(Lasting(SpillingTo(node.address())));
  Client client = server.Connect();
  RunAll(client, {"SELECT 1", "SET k one", "SELECT 0", "SET k zero"});
  SendEverythingAway(client);
  RunAll(client, {"CONFIG SET remote-timeout 500", "MULTI", "SWAPDB 0 1", "GET k"});
  node.Signal(SIGSTOP);
  CHECK(client("EXEC") == "[+OK, 'one']");
  RunAll(client, {"SELECT 1"});
  CHECK(client("GET k") == "'zero'");
}

}  // namespace
}  // namespace spillway::compat
