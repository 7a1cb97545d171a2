// Subscribers and publishers. Connections are dealt round-robin, so they are on different workers.

#include <atomic>
#include <future>

#include <absl/cleanup/cleanup.h>
#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

class PubSubFixture {
 public:
  Client Subscriber(std::string_view line, bool resp3 = false) const {
    Client subscriber = resp3 ? server.ConnectResp3() : server.Connect();
    REQUIRE_FALSE(subscriber(line).is_error());
    return subscriber;
  }

  // Publishes until the channel has lost its subscriber, but no more than `megabytes`.
  bool FloodDrops(std::string channel, int megabytes) {
    const Command publish = {"PUBLISH", std::move(channel), std::string(1 << 20, 'm')};
    for (int sent = 0; sent < megabytes; ++sent) {
      if (client.Call(publish) == ":0") return true;
    }
    return false;
  }

  const Server server{{"--threads", "4"}};
  Client client = server.Connect();
};

TEST_CASE_METHOD(PubSubFixture, "A message reaches its channel and the patterns that match",
                 "[pubsub]") {
  Client plain = Subscriber("SUBSCRIBE news");
  Client pattern = Subscriber("PSUBSCRIBE n[a-e]*", true);
  Client shard = Subscriber("SSUBSCRIBE news");
  CHECK(client("PUBLISH news one") == ":2");
  CHECK(client("SPUBLISH news two") == ":1");
  CHECK(client("PUBLISH notes three") == ":0");
  CHECK(plain.Read() == "['message', 'news', 'one']");
  CHECK(pattern.Read() == ">['pmessage', 'n[a-e]*', 'news', 'one']");
  CHECK(shard.Read() == "['smessage', 'news', 'two']");
  CHECK(plain("PING") == "['pong', '']");
  CHECK(pattern("PING") == "+PONG");
  CHECK(shard("PING x") == "['pong', 'x']");
}

TEST_CASE_METHOD(PubSubFixture, "A star lists an empty key but misses the empty channel",
                 "[pubsub]") {
  const Client star = Subscriber("PSUBSCRIBE *");
  const Client exact = Subscriber("SUBSCRIBE ''");
  CHECK(client("PUBLISH '' m") == ":1");
  CHECK(client("PUBSUB CHANNELS") == "['']");
  CHECK(client("PUBSUB CHANNELS *") == "[]");
  client("SET '' v");
  CHECK(client("KEYS *") == "['']");
  CHECK(client("KEYS **") == "[]");
  CHECK(client("SCAN 0 MATCH * COUNT 1000") == "['0', ['']]");
}

TEST_CASE_METHOD(PubSubFixture, "Confirmations count shard channels apart", "[pubsub]") {
  CHECK(client("UNSUBSCRIBE") == "['unsubscribe', nil, :0]");
  CHECK(client("SUBSCRIBE a a") == "['subscribe', 'a', :1]");
  CHECK(client.Read() == "['subscribe', 'a', :1]");
  CHECK(client("PSUBSCRIBE a") == "['psubscribe', 'a', :2]");
  CHECK(client("SSUBSCRIBE a") == "['ssubscribe', 'a', :1]");
  CHECK(client("UNSUBSCRIBE b") == "['unsubscribe', 'b', :2]");
  CHECK(client("UNSUBSCRIBE") == "['unsubscribe', 'a', :1]");
  CHECK(client("PUNSUBSCRIBE") == "['punsubscribe', 'a', :0]");
  CHECK(client("PING") == "['pong', '']");
  CHECK(client("SUNSUBSCRIBE") == "['sunsubscribe', 'a', :0]");
  CHECK(client("PING") == "+PONG");
}

TEST_CASE_METHOD(PubSubFixture, "A RESP2 subscriber may only listen or leave", "[pubsub]") {
  Client subscriber = Subscriber("SUBSCRIBE c");
  CHECK(subscriber("GET k") ==
        "-ERR Can't execute 'get': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET "
        "are allowed in this context");
  CHECK(subscriber("RESET") == "+RESET");
  CHECK(client("PUBLISH c lost") == ":0");
  CHECK(subscriber("GET k") == "nil");
  subscriber("SUBSCRIBE c");
  subscriber.Send("QUIT");
  CHECK(subscriber.ReadUntilClosed() == "+OK\r\n");
  CHECK(client("PUBLISH c lost") == ":0");
}

TEST_CASE_METHOD(PubSubFixture, "A RESP3 subscriber's own messages follow its reply", "[pubsub]") {
  Client subscriber = Subscriber("SUBSCRIBE c", true);
  CHECK(subscriber("PUBLISH c one") == ":1");
  CHECK(subscriber.Read() == ">['message', 'c', 'one']");
  CHECK(subscriber.Pipeline({{"MULTI"}, {"PUBLISH", "c", "two"}, {"GET", "k"}, {"EXEC"}})[3] ==
        "[:1, _]");
  CHECK(subscriber.Read() == ">['message', 'c', 'two']");
}

TEST_CASE_METHOD(PubSubFixture, "A RESP3 subscriber gets messages while it is blocked",
                 "[pubsub]") {
  Client subscriber = Subscriber("SUBSCRIBE c", true);
  subscriber.Send("BLPOP q 0");
  CHECK(client("PUBLISH c one") == ":1");
  CHECK(subscriber.Read() == ">['message', 'c', 'one']");
  client("RPUSH q job");
  CHECK(subscriber.Read() == "['q', 'job']");
}

TEST_CASE_METHOD(PubSubFixture, "CLIENT REPLY OFF holds back no push", "[pubsub]") {
  Client subscriber = server.ConnectResp3();
  subscriber.Send("CLIENT REPLY OFF");
  CHECK(subscriber("SUBSCRIBE c") == ">['subscribe', 'c', :1]");
  subscriber.SendBytes(Encode({"PUBLISH", "c", "one"}) + Encode({"UNSUBSCRIBE"}));
  CHECK(subscriber.Read() == ">['message', 'c', 'one']");
  CHECK(subscriber.Read() == ">['unsubscribe', 'c', :0]");
}

TEST_CASE_METHOD(PubSubFixture, "A subscription can be made inside MULTI", "[pubsub]") {
  Client subscriber = server.Connect();
  CHECK(subscriber.Pipeline({{"MULTI"}, {"SUBSCRIBE", "c"}, {"PING"}, {"EXEC"}})[3] ==
        "[['subscribe', 'c', :1], ['pong', '']]");
  CHECK(client("PUBLISH c one") == ":1");
  CHECK(subscriber.Read() == "['message', 'c', 'one']");
}

TEST_CASE_METHOD(PubSubFixture, "PUBSUB counts the listeners that are still there", "[pubsub]") {
  Client first = Subscriber("SUBSCRIBE a");
  const Client second = Subscriber("SUBSCRIBE a");
  const Client pattern = Subscriber("PSUBSCRIBE a*");
  const Client same_pattern = Subscriber("PSUBSCRIBE a*");
  const Client shard = Subscriber("SSUBSCRIBE s");
  CHECK(client("PUBSUB CHANNELS") == "['a']");
  CHECK(client("PUBSUB CHANNELS b*") == "[]");
  CHECK(client("PUBSUB NUMSUB a s") == "['a', :2, 's', :0]");
  CHECK(client("PUBSUB NUMPAT") == ":1");
  CHECK(client("PUBSUB SHARDCHANNELS") == "['s']");
  CHECK(client("PUBSUB SHARDNUMSUB a s") == "['a', :0, 's', :1]");
  first.Close();
  CHECK(WaitUntil([&] { return client("PUBSUB NUMSUB a") == "['a', :1]"; }));
}

TEST_CASE_METHOD(PubSubFixture, "All subscribers see one order, with transactions unbroken",
                 "[pubsub]") {
  constexpr int kPublishers = 3;
  constexpr int kTransactions = 1000;
  Client first = Subscriber("SUBSCRIBE c");
  Client second = Subscriber("SUBSCRIBE c", true);
  std::vector<std::future<void>> publishers;
  publishers.reserve(kPublishers);
  for (int publisher = 0; publisher < kPublishers; ++publisher) {
    publishers.push_back(std::async(std::launch::async, [this, publisher] {
      Client sender = server.Connect();
      for (int i = 0; i < kTransactions; ++i) {
        const Command publish = {"PUBLISH", "c", fmt::format("{} {}", publisher, i)};
        sender.Pipeline({{"MULTI"}, publish, publish, {"EXEC"}});
      }
    }));
  }
  std::vector<int> next(kPublishers);
  for (int i = 0; i < kPublishers * kTransactions; ++i) {
    const std::string message = first.Read()[2].text;
    const int publisher = std::stoi(message);
    REQUIRE(message == fmt::format("{} {}", publisher, next.at(publisher)++));
    for (Client* other : {&first, &second, &second}) REQUIRE(other->Read()[2].text == message);
  }
  for (std::future<void>& publisher : publishers) publisher.get();
}

TEST_CASE_METHOD(PubSubFixture, "Messages come only between the two confirmations", "[pubsub]") {
  const auto [leave, farewell] = GENERATE(table<std::string, std::string>(
      {{"UNSUBSCRIBE", "['unsubscribe', 'c', :0]"}, {"RESET", "+RESET"}}));
  std::atomic<bool> over = false;
  std::future<int64_t> counted = std::async(std::launch::async, [&] {
    Client publisher = server.Connect();
    const std::vector<Command> burst(20, {"PUBLISH", "c", "m"});
    int64_t deliveries = 0;
    while (!over) {
      for (const Reply& reply : publisher.Pipeline(burst)) deliveries += reply.integer();
    }
    return deliveries;
  });
  int64_t received = 0;
  {
    const absl::Cleanup stop = [&] { over = true; };
    for (int round = 0; round < 300; ++round) {
      REQUIRE(client("SUBSCRIBE c") == "['subscribe', 'c', :1]");
      Reply reply = client(leave);
      for (; reply == "['message', 'c', 'm']"; reply = client.Read()) ++received;
      REQUIRE(reply == farewell);
      REQUIRE(client("PING") == "+PONG");
    }
  }
  CHECK(counted.get() == received);
}

TEST_CASE_METHOD(PubSubFixture, "A subscriber that does not read is dropped at the hard limit",
                 "[pubsub]") {
  REQUIRE(client("CONFIG SET client-output-buffer-limit 'pubsub 4mb 0 0'") == "+OK");
  Client reader = Subscriber("SUBSCRIBE read");
  for (int i = 0; i < 8; ++i) {
    REQUIRE_FALSE(FloodDrops("read", 1));
    REQUIRE(reader.Read()[2].text.size() == 1 << 20);
  }
  const Client idler = Subscriber("SUBSCRIBE unread");
  CHECK(FloodDrops("unread", 200));
  CHECK(WaitUntil([&] { return client.Info("client_output_buffer_limit_disconnections") == "1"; }));
  CHECK(reader("PING") == "['pong', '']");
}

TEST_CASE_METHOD(PubSubFixture, "A subscriber may stay past the soft limit only for a time",
                 "[pubsub]") {
  REQUIRE(client("CONFIG SET client-output-buffer-limit 'pubsub 0 1mb 1000'") == "+OK");
  const Client idler = Subscriber("SUBSCRIBE unread");
  CHECK_FALSE(FloodDrops("unread", 40));
  REQUIRE(client("CONFIG SET client-output-buffer-limit 'pubsub 0 1mb 1'") == "+OK");
  CHECK(WaitUntil([&] { return client("PUBSUB CHANNELS") == "[]"; }));
}

TEST_CASE_METHOD(PubSubFixture, "Listeners are not closed for being idle", "[pubsub]") {
  Client subscriber = Subscriber("SUBSCRIBE c");
  Client monitor = Subscriber("MONITOR");
  REQUIRE(client("CONFIG SET timeout 1") == "+OK");
  CHECK(client.ReadUntilClosed().empty());
  CHECK(server.Connect().ReadUntilClosed().empty());
  CHECK(monitor("PING") == "+PONG");
  CHECK(subscriber("PING") == "['pong', '']");
}

}  // namespace
}  // namespace spillway::compat
