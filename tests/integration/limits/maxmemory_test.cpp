// What counts against maxmemory besides the keys.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/info.h"
#include "harness/server.h"

namespace spillway::compat {
namespace {

Server CacheOf(const std::string& limit) {
  return Server({"--maxmemory", limit, "--maxmemory-policy", "allkeys-lru"});
}

void StoreKeysOfSize(Client& client, int count, size_t value_size) {
  std::vector<Command> commands(count, {"SET", "", std::string(value_size, 'v')});
  for (int i = 0; i < count; ++i) commands[i][1] = fmt::format("key:{}", i);
  for (const Reply& reply : client.Pipeline(commands)) REQUIRE(reply == "+OK");
}

TEST_CASE("A large request counts by the bytes that have arrived", "[memory-limit]") {
  const Server server = CacheOf("8mb");
  Client client = server.Connect();
  StoreKeysOfSize(client, 1000, 900);
  CHECK(client.Call({"SET", "large", std::string(3'000'000, 'x')}) == "+OK");
  CHECK(client("DBSIZE") == ":1001");
  CHECK(InfoNumber(client, "client_recent_max_input_buffer") >= 3'000'000);
}

TEST_CASE("Nothing is evicted for buffers that pass the limit by themselves", "[memory-limit]") {
  const Server server({"--threads", "1", "--maxmemory-policy", "allkeys-lru"});
  Client client = server.Connect();
  StoreKeysOfSize(client, 1000, 900);
  Client hoarder = server.Connect();
  hoarder("MULTI");
  REQUIRE(hoarder.Call({"SET", std::string(size_t{8} << 20, 'x'),
                        std::string(size_t{8} << 20, 'x')}) == "+QUEUED");
  REQUIRE(client("CONFIG SET maxmemory 8mb") == "+OK");
  CHECK(client("SET small 1").text.starts_with("OOM"));
  CHECK(client("DBSIZE") == ":1000");
  REQUIRE(hoarder("DISCARD") == "+OK");
  CHECK(client("SET small 1") == "+OK");
}

TEST_CASE("Replies that have been read evict nothing", "[memory-limit]") {
  const Server server = CacheOf("8mb");
  Client client = server.Connect();
  StoreKeysOfSize(client, 1000, 100);
  client.Call({"SET", "large", std::string(60'000, 'x')});
  std::vector<Client> readers;
  for (int i = 0; i < 200; ++i) {
    REQUIRE(readers.emplace_back(server.Connect())("GET large").text.size() == 60'000);
  }
  CHECK(client("DBSIZE") == ":1001");
}

TEST_CASE("Many databases and threads leave the limit to the data", "[memory-limit]") {
  const Server server({"--threads", "8"});
  Client client = server.Connect();
  REQUIRE(client("CONFIG SET maxmemory 16mb") == "+OK");
  for (int db = 0; db < 16; ++db) {
    std::vector<Command> commands = {{"SELECT", std::to_string(db)}};
    for (size_t size = 0; size < 1000; size += 2) {
      commands.push_back({"SET", std::to_string(size), std::string(size, 'v')});
    }
    for (const Reply& reply : client.Pipeline(commands)) REQUIRE(reply == "+OK");
  }
}

TEST_CASE("Watched keys count as memory until they are forgotten", "[memory-limit]") {
  const Server server;
  Client client = server.Connect();
  const auto used = [&] { return InfoNumber(client, "used_memory"); };
  Command watch = {"WATCH"};
  for (int i = 0; i < 1000; ++i) watch.push_back(fmt::format("{:01000}", i));
  client.Call(watch);
  client("PING");
  CHECK(used() > 2'000'000);
  client("UNWATCH");
  client("PING");
  CHECK(used() < 1'000'000);
}

}  // namespace
}  // namespace spillway::compat
