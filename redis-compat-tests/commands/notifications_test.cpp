// The keyspace notifications that random commands do not reach, and the option that selects them.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "differential/event_listener.h"
#include "harness/info.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Events = std::vector<std::string>;

TEST_CASE("notify-keyspace-events is read back in one spelling", "[notifications]") {
  const Server server;
  Client client = server.Connect();
  for (const auto& [given, read] : {std::pair{"Egx", "gxE"},
                                    {"KEA", "AKE"},
                                    {"mnK$$", "$nKm"},
                                    {"g$lshzxetda", "A"},
                                    {"VSco", "ocSV"}}) {
    CHECK(client.Call({"CONFIG", "SET", "notify-keyspace-events", given}) == "+OK");
    CHECK(client("CONFIG GET notify-keyspace-events")[1].text == read);
  }
  CHECK(client("CONFIG SET notify-keyspace-events KQ") ==
        "-ERR CONFIG SET failed (possibly related to argument 'notify-keyspace-events') - Invalid "
        "event class character. Use 'Ag$lshzxeKEtmdnocaSTIV'.");
}

TEST_CASE("Only the chosen classes are published, on the chosen channels", "[notifications]") {
  const auto [letters, expected] = GENERATE(table<std::string, Events>({
      {"", {}},
      {"A", {}},
      {"KE", {}},
      {"K$", {"__keyspace@3__:s set"}},
      {"El", {"__keyevent@3__:rpush l"}},
      {"KEg", {"__keyspace@3__:s del", "__keyevent@3__:del s"}},
      {"KA", {"__keyspace@3__:s set", "__keyspace@3__:l rpush", "__keyspace@3__:s del"}},
      {"KAn",
       {"__keyspace@3__:s new", "__keyspace@3__:s set", "__keyspace@3__:l new",
        "__keyspace@3__:l rpush", "__keyspace@3__:s del"}},
      {"Emn", {"__keyevent@3__:new s", "__keyevent@3__:new l", "__keyevent@3__:keymiss s"}},
  }));
  const Server server;
  EventListener listener(server);
  server.Connect().Pipeline({{"CONFIG", "SET", "notify-keyspace-events", letters},
                             {"SELECT", "3"},
                             {"SET", "s", "v"},
                             {"RPUSH", "l", "v"},
                             {"DEL", "s"},
                             {"GET", "s"}});
  CHECK(listener.Take() == expected);
}

TEST_CASE("A key that expires unread is announced", "[notifications]") {
  const Server server({"--notify-keyspace-events", "Ex"});
  Client listener = server.Connect();
  listener("SUBSCRIBE __keyevent@0__:expired");
  server.Connect()("SET k v PX 20");
  CHECK(listener.Read() == "['message', '__keyevent@0__:expired', 'k']");
}

TEST_CASE("Asking how an absent key is held announces no miss", "[notifications]") {
  const Server server;
  EventListener listener(server);
  Client client = server.Connect();
  for (const char* line : {"OBJECT ENCODING k", "OBJECT FREQ k", "OBJECT IDLETIME k",
                           "OBJECT REFCOUNT k", "MEMORY USAGE k"}) {
    CHECK(client(line) == "nil");
  }
  CHECK(listener.Take().empty());
}

TEST_CASE("Each evicted key is announced once", "[notifications]") {
  constexpr int kKeys = 200;
  const Server server({"--maxmemory-policy", "allkeys-lru"});
  EventListener listener(server);
  Client client = server.Connect();
  client("CONFIG SET notify-keyspace-events Ee");
  Events expected;
  for (int i = 0; i < kKeys; ++i) {
    client(fmt::format("SET k{} v", i));
    expected.push_back(fmt::format("__keyevent@0__:evicted k{}", i));
  }
  client("CONFIG SET maxmemory 1");
  REQUIRE(WaitUntil([&] { return client("DBSIZE") == ":0"; }));
  CHECK_THAT(listener.Take(), Catch::UnorderedEquals(expected));
}

TEST_CASE("A woken client's pop is announced after the push", "[notifications]") {
  const Server server;
  EventListener listener(server);
  Client client = server.Connect();
  client("CONFIG SET notify-keyspace-events KA");
  Client waiter = server.Connect();
  BlockIn(waiter, "BLPOP q 0", client);
  client("RPUSH q job");
  CHECK(waiter.Read() == "['q', 'job']");
  CHECK(listener.Take() ==
        Events{"__keyspace@0__:q rpush", "__keyspace@0__:q lpop", "__keyspace@0__:q del"});
}

}  // namespace
}  // namespace spillway::compat
