// Clients that read late, or never.

#include <catch2/catch.hpp>

#include "fixtures/items.h"
#include "fixtures/persistence.h"
#include "harness/info.h"
#include "harness/run_all.h"
#include "harness/wait.h"
#include "limits/fixture.h"

namespace spillway::compat {
namespace {

bool HasDroppedAReader(Client& observer) {
  return observer.Info("client_output_buffer_limit_disconnections") == "1";
}

bool HoldsReplies(Client& observer) {
  return InfoNumber(observer, "client_recent_max_output_buffer") >= 1 << 20;
}

TEST_CASE("A client that never reads holds few replies, and evicts no key", "[limits]") {
  const std::string threads = GENERATE("1", "2");
  CappedServer capped(
      {"--threads", threads, "--maxmemory", "32mb", "--maxmemory-policy", "allkeys-lru"});
  capped.Fill("large", kMegabyte);
  capped.client.SendBytes(Times("GET large\r\n", 20'000));
  REQUIRE(WaitUntil([&] { return HoldsReplies(capped.bystander); }));
  WriteItems(capped.bystander, 0, 1000, 10'000);
  ExpectItems(capped.bystander, 0, 1000, 10'000);
  CHECK(capped.bystander.Info("evicted_keys") == "0");
  CHECK(InfoNumber(capped.bystander, "client_recent_max_output_buffer") < 4 << 20);
}

TEST_CASE("What a client leaves unread costs the others no key and no write", "[limits]") {
  CappedServer capped({"--maxmemory", "32mb", "--maxmemory-policy", "allkeys-lru"});
  capped.Fill("large", kMegabyte);
  WriteItems(capped.bystander, 0, 1000, 10'000);
  const bool one_reply = GENERATE(true, false);
  const std::string long_get = Encode({"GET", std::string(10'000, 'k')});
  capped.client.SendBytes(one_reply ? Encode(Repeating({"MGET"}, {"large"}, 60))
                                    : Times("GET large\r\n", 20) + Times(long_get, 3000));
  REQUIRE(WaitUntil([&] { return HoldsReplies(capped.bystander); }));
  WriteItems(capped.bystander, 0, 1000, 10'000);
  CHECK(capped.bystander.Info("evicted_keys") == "0");
}

TEST_CASE("Requests that wait behind unread replies run when the client goes", "[limits]") {
  CappedServer capped;
  capped.Fill("large", 6 * kMegabyte);
  {
    Client leaver = capped.server.Connect();
    leaver.SendBytes(Times("GET large\r\nINCR n\r\n", 20));
    REQUIRE(WaitUntil([&] { return HoldsReplies(capped.bystander); }));
  }
  CHECK(WaitUntil([&] { return capped.bystander("GET n") == "'20'"; }));
  CHECK(WaitUntil([&] { return capped.bystander.Info("connected_clients") == "2"; }));
}

TEST_CASE("A subscriber that has fallen behind can unsubscribe", "[limits]") {
  CappedServer capped({"--client-output-buffer-limit", "pubsub 0 0 0"});
  Client subscriber = capped.server.Connect();
  REQUIRE(!subscriber("SUBSCRIBE channel").is_error());
  for (int i = 0; i < 30; ++i)
    REQUIRE(capped.client.Call({"PUBLISH", "channel", std::string(kMegabyte, 'm')}) == ":1");
  subscriber.SendBytes("PING\r\nUNSUBSCRIBE\r\n");
  CHECK(WaitUntil([&] { return capped.client("PUBLISH channel m") == ":0"; }));
}

TEST_CASE("A listener that keeps up gets one large message", "[limits]") {
  SECTION("in a full cache") {
    CappedServer capped({"--maxmemory", "32mb", "--maxmemory-policy", "volatile-lru"});
    capped.Fill("large", 28 * kMegabyte);
    Client subscriber = capped.server.Connect();
    REQUIRE(!subscriber("SUBSCRIBE channel").is_error());
    capped.client.Call({"PUBLISH", "channel", std::string(12 * kMegabyte, 'm')});
    CHECK(subscriber.Read()[2].text.size() == 12 * kMegabyte);
  }
  SECTION("as a monitor") {
    CappedServer capped({"--client-output-buffer-limit", "pubsub 1mb 0 0"});
    Client monitor = capped.server.Connect();
    REQUIRE(monitor("MONITOR") == "+OK");
    capped.client.Call({"SET", "k", std::string(6 * kMegabyte, 'v')});
    CHECK(monitor.Read().text.size() > 6 * kMegabyte);
  }
}

TEST_CASE("A client that reads late gets every reply, in order", "[limits]") {
  CappedServer capped(GENERATE(Flags(), Lasting()));
  capped.Fill("large", kMegabyte);
  capped.client.SendBytes(Times("GET large\r\nINCR n\r\n", 40));
  const bool half_closed = GENERATE(false, true);
  if (half_closed) capped.client.StopSending();
  REQUIRE(WaitUntil([&] { return HoldsReplies(capped.bystander); }));
  for (int i = 1; i <= 40; ++i) {
    REQUIRE(capped.client.Read().text.size() == kMegabyte);
    REQUIRE(capped.client.Read().integer() == i);
  }
  if (half_closed) CHECK(capped.client.ReadUntilClosed().empty());
}

TEST_CASE("Requests that are larger than their replies run even if none is read", "[limits]") {
  CappedServer capped;
  const std::string echo = Encode({"ECHO", std::string(10'000, 'e')});
  capped.client.SendBytes(Times(echo, 4000) + "SET done yes\r\n");
  CHECK(WaitUntil([&] { return capped.bystander("GET done") == "'yes'"; }));
}

TEST_CASE("A client that never reads is closed at its output limit or timeout", "[limits]") {
  const auto [option, value] =
      GENERATE(table<std::string, std::string>({{"client-output-buffer-limit", "normal 20mb 0 0"},
                                                {"client-output-buffer-limit", "normal 0 20mb 1"},
                                                {"timeout", "2"}}));
  CAPTURE(option, value);
  CappedServer capped;
  capped.Fill("large", kMegabyte);
  capped.client.SendBytes(Encode({"CONFIG", "SET", option, value}) + Times("GET large\r\n", 5000));
  CHECK(WaitUntil([&] { return capped.bystander.Info("connected_clients") == "1"; }));
}

TEST_CASE("A listener of any kind that never reads is closed", "[limits]") {
  const bool full = GENERATE(false, true);
  const std::string request = GENERATE("SUBSCRIBE channel", "MONITOR", "CLIENT TRACKING ON BCAST");
  CAPTURE(full, request);
  CappedServer capped(full ? Flags{"--maxmemory", "24mb"}
                           : Flags{"--client-output-buffer-limit", "pubsub 8mb 0 0"});
  capped.Fill("large", 8 * kMegabyte);
  Client listener = capped.server.ConnectResp3();
  REQUIRE(!listener(request).is_error());
  const std::string text(100'000, 't');
  for (int i = 0; i < 1000 && !HasDroppedAReader(capped.client); ++i)
    PipelineAll(capped.client, {{"PUBLISH", "channel", text}, {"SET", text, "v"}});
  CHECK(HasDroppedAReader(capped.client));
}

TEST_CASE("A tracking client's own replies are not limited as messages are", "[limits]") {
  CappedServer capped({"--client-output-buffer-limit", "pubsub 1mb 0 0"});
  Client tracker = capped.server.ConnectResp3();
  REQUIRE(tracker("CLIENT TRACKING ON") == "+OK");
  BlockIn(tracker, "BLPOP list 0", capped.client);
  capped.client.Call({"RPUSH", "list", std::string(16 * kMegabyte, 'v')});
  CHECK(tracker.Read()[1].text.size() == 16 * kMegabyte);
}

TEST_CASE("A replica that never reads is closed", "[limits]") {
  CappedServer capped({"--client-output-buffer-limit", "replica 4mb 0 0"});
  Client replica = capped.server.Connect();
  replica.Send("PSYNC ? -1");
  AwaitInfo(capped.client, "connected_slaves", "1");
  const Command write = {"SET", "k", std::string(100'000, 'v')};
  for (int i = 0; i < 1000 && capped.client.Info("connected_slaves") == "1"; ++i)
    REQUIRE(capped.client.Call(write) == "+OK");
  CHECK(capped.client.Info("connected_slaves") == "0");
}

}  // namespace
}  // namespace spillway::compat
