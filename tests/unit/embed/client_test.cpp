// What has state or waits: clients, and how a store's own calls meet them.

#include <future>

#include "embed/fixture.h"

namespace spillway::embed {
namespace {

template <typename Work>
std::future<std::string> Meanwhile(Work work) {
  return std::async(std::launch::async, work);
}

void AwaitBlocked(Store& store, int64_t count) {
  CHECK(WaitUntil([&] { return InfoNumber(store, "blocked_clients") == count; }));
}

std::string NextMessage(Client& client, std::chrono::milliseconds timeout = compat::kPatience) {
  const Result<std::optional<Reply>> message = client.Receive(timeout);
  if (!message.ok()) return CodeOf(message);
  return message.value() ? Leaves(*message.value()) : "none";
}

TEST_CASE("A client has its own database") {
  Store store = Must(Store::Open({.databases = 3}));
  Client client = store.Connect();
  CHECK(Leaves(client.Execute({"SELECT", "3"})) == "ERR");
  CHECK(Leaves(client.Execute({"SELECT", "2"})) == "OK");
  CHECK(client.database() == 2);
  Must(client.Execute({"SET", "key", "two"}));
  CHECK(ValueOf(store, "key") == "nil");
  CHECK(Leaves(store.Execute({"GET", "key"})) == "nil");
  Must(store.Clear());
  CHECK(Leaves(client.Execute({"DBSIZE"})) == "0");
}

TEST_CASE("A transaction runs whole, unless a watched key has changed") {
  Store store = Must(Store::Open());
  Client client = store.Connect();
  Must(store.Set("key", "text"));
  Must(client.Execute({"WATCH", "key"}));
  Must(client.Execute({"MULTI"}));
  CHECK(Leaves(client.Execute({"INCR", "count"})) == "QUEUED");
  Must(client.Execute({"INCR", "key"}));
  CHECK(client.in_transaction());
  CHECK(ValueOf(store, "count") == "nil");
  SECTION("unchanged") {
    const Reply replies = Must(client.Execute({"EXEC"}));
    CHECK(Leaves(replies) == "[1 ERR value is not an integer or out of range]");
    CHECK(replies.elements.at(1).type == Reply::Type::kError);
  }
  SECTION("set") {
    Must(store.Set("key", "other"));
    CHECK(Leaves(client.Execute({"EXEC"})) == "nil");
  }
  SECTION("deleted") {
    Must(store.Delete("key"));
    CHECK(Leaves(client.Execute({"EXEC"})) == "nil");
  }
  CHECK_FALSE(client.in_transaction());
}

TEST_CASE("A blocking command holds up only its own thread") {
  Store store = Must(Store::Open());
  CHECK(Leaves(store.Execute({"BLPOP", "jobs", "0.01"})) == "nil");
  const std::string timeout = GENERATE("0", "9000000000000");
  auto popped = Meanwhile([&] { return Leaves(store.Execute({"BLPOP", "jobs", timeout})); });
  AwaitBlocked(store, 1);
  SECTION("until it is served") {
    Must(store.Execute({"RPUSH", "jobs", "first"}));
    CHECK(popped.get() == "[jobs first]");
  }
  SECTION("until it is killed, which spoils no later call") {
    Must(store.Connect().Execute({"CLIENT", "KILL", "TYPE", "normal"}));
    CHECK(popped.get() == "CLOSED");
    Must(store.Execute({"RPUSH", "jobs", "first"}));
    CHECK(Leaves(store.Execute({"LLEN", "jobs"})) == "1");
  }
  SECTION("until the store closes") {
    CHECK(store.Close().ok());
    CHECK(popped.get() == "CLOSED");
  }
}

TEST_CASE("Delete wakes a reader of the stream") {
  Store store = Must(Store::Open());
  Must(store.Execute({"XGROUP", "CREATE", "events", "group", "$", "MKSTREAM"}));
  auto read = Meanwhile([&] {
    return Leaves(store.Execute(
        {"XREADGROUP", "GROUP", "group", "me", "BLOCK", "20000", "STREAMS", "events", ">"}));
  });
  AwaitBlocked(store, 1);
  CHECK(Must(store.Delete("events")));
  CHECK_THAT(read.get(), Catch::Equals("NOGROUP") || Catch::Equals("UNBLOCKED"));
}

TEST_CASE("CLIENT PAUSE holds Set back") {
  Store store = Must(Store::Open());
  Client client = store.Connect();
  Must(client.Execute({"CLIENT", "PAUSE", "1000000", "WRITE"}));
  auto set = Meanwhile([&] { return CodeOf(store.Set("key", "value")); });
  AwaitBlocked(store, 1);
  CHECK(ValueOf(store, "key") == "nil");
  SECTION("until it ends") {
    Must(client.Execute({"CLIENT", "UNPAUSE"}));
    CHECK(set.get() == "ok");
    CHECK(ValueOf(store, "key") == "value");
  }
  SECTION("until the store closes") {
    CHECK(store.Close().ok());
    CHECK(set.get() == "CLOSED");
  }
}

TEST_CASE("Messages wait for Receive, and are never taken for replies") {
  Store store = Must(Store::Open());
  Client client = store.Connect();
  const std::string protocol = GENERATE("2", "3");
  Must(client.Execute({"HELLO", protocol}));
  CHECK(Leaves(client.Execute({"SUBSCRIBE"})) == "ERR");
  CHECK(Leaves(client.Execute({"SUBSCRIBE", "a", "b"})) == "OK");
  CHECK(Leaves(store.Execute({"PUBLISH", "a", "early"})) == "1");
  CHECK(Leaves(client.Execute({"PING"})) == (protocol == "2" ? "[pong ]" : "PONG"));
  CHECK(Leaves(client.Execute({"UNSUBSCRIBE", "a"})) == "OK");
  for (const std::string expected :
       {"[subscribe a 1]", "[subscribe b 2]", "[message a early]", "[unsubscribe a 1]"}) {
    CHECK(NextMessage(client) == expected);
  }
  CHECK(NextMessage(client, std::chrono::milliseconds(-1)) == "none");
  CHECK(NextMessage(client, std::chrono::milliseconds(5)) == "none");

  auto late = Meanwhile([&] { return NextMessage(client, std::chrono::milliseconds::max()); });
  Must(store.Execute({"PUBLISH", "b", "late"}));
  CHECK(late.get() == "[message b late]");
  auto never = Meanwhile([&] { return NextMessage(client, std::chrono::milliseconds::max()); });
  CHECK(store.Close().ok());
  CHECK(never.get() == "CLOSED");
}

TEST_CASE("A subscriber that never receives is cut off") {
  Store store = Must(Store::Open());
  Client client = store.Connect();
  Must(client.Execute({"SUBSCRIBE", "news"}));
  const std::string megabyte(1 << 20, 'm');
  int published = 0;
  for (; published < 40 && client.Execute({"PING"}).ok(); ++published)
    Must(store.Execute({"PUBLISH", "news", megabyte}));
  CHECK(published == 32);
  CHECK_THAT(client.Execute({"PING"}).failure().message(), Catch::Contains("32 MB of messages"));
}

TEST_CASE("MONITOR sees the store's own calls") {
  Store store = Must(Store::Open());
  Client client = store.Connect();
  CHECK(Leaves(client.Execute({"MONITOR"})) == "OK");
  Must(store.Set("key", "value", std::chrono::hours(1)));
  CHECK(ValueOf(store, "key") == "value");
  CHECK(Must(store.Delete("key")));
  for (const std::string command :
       {R"("SET" "key" "value" "PX" "3600000")", R"("GET" "key")", R"("DEL" "key")"}) {
    CHECK_THAT(NextMessage(client), Catch::EndsWith(command));
  }
}

TEST_CASE("A client ends with QUIT, and leaves nothing behind") {
  Store store = Must(Store::Open());
  Client client = store.Connect();
  Must(client.Execute({"SUBSCRIBE", "news"}));
  client = store.Connect();
  CHECK(Leaves(store.Execute({"PUBLISH", "news", "unheard"})) == "0");
  CHECK(Leaves(client.Execute({"QUIT"})) == "OK");
  CHECK(Leaves(client.Execute({"PING"})) == "CLOSED");
}

}  // namespace
}  // namespace spillway::embed
