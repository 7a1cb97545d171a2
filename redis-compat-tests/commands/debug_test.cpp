// DEBUG. Redis is the judge of its digests.

#include <array>
#include <bit>
#include <chrono>
#include <cmath>
#include <filesystem>
#include <random>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "harness/referees.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

Flags WithDebug(const Flags& flags = {}) {
  return Joined({"--enable-debug-command", "yes"}, flags);
}

void FillEveryType(Client& client) {
  RunAll(client, {"SET text a EX 9999", "SET number 12", "SET empty ''", "RPUSH list a 1 b",
                  "SADD numbers 3 1 2", "SADD set a b", "HSET hash a 1 b 2",
                  "ZADD scores 1 a 2.5 b -inf c 0 d", "XADD stream 1-1 a 1 b 2",
                  "XADD stream 2-0 a 1", "XGROUP CREATE stream g 0", "SELECT 5", "PFADD text x"});
  client.Call({"SET", "long", std::string(70'000, 'x')});
  client("SELECT 0");
}

TEST_CASE("DEBUG needs its option", "[debug]") {
  CHECK_THAT(Server().Connect()("DEBUG DIGEST").text, Contains("enable-debug-command"));
  const Server server({"--enable-debug-command", "local"});
  Client client = server.Connect();
  CHECK(client("DEBUG DIGEST").text == std::string(40, '0'));
  CHECK_THAT(client("DEBUG SEGFAULT").text, Contains("Try DEBUG HELP"));
  CHECK(client("CONFIG SET enable-debug-command yes").is_error());
}

TEST_CASE("DEBUG DIGEST gives Redis's result, and uses no key", "[debug]") {
  const Server server(WithDebug());
  const Server redis = Server::Reference(WithDebug());
  Client ours = server.Connect();
  Client theirs = redis.Connect();
  FillEveryType(ours);
  FillEveryType(theirs);
  const std::string hits = ours.Info("keyspace_hits");
  for (const char* line : {"DEBUG DIGEST", "DEBUG OBJECT absent",
                           "DEBUG DIGEST-VALUE text list set hash scores stream absent"})
    CHECK(ours(line) == theirs(line));
  CHECK_THAT(ours("DEBUG OBJECT text").text, Contains("encoding:embstr serializedlength:2 "));
  CHECK(ours.Info("keyspace_hits") == hits);
}

TEST_CASE("Digests of scores and field TTLs are those of Redis 8.8", "[referees][debug]") {
  const Server server(WithDebug());
  const Server redis = Referees::Redis(WithDebug());
  std::mt19937_64 random(1);
  std::vector<Command> commands = {{"HSET", "h", "a", "1", "b", "2"},
                                   {"HEXPIRE", "h", "9999", "FIELDS", "1", "a"},
                                   {"DEBUG", "DIGEST"}};
  for (int i = 0; i < 20'000; ++i) {
    const std::array<double, 4> kinds = {
        std::bit_cast<double>(random()), std::ldexp(1, i / 4 % 2098 - 1074),
        static_cast<double>(random() >> (random() % 64)) / 1000,
        static_cast<double>(random() % 1000) * std::pow(10, static_cast<int>(random() % 40) - 15)};
    if (std::isnan(kinds[i % 4])) continue;
    commands.push_back({"ZADD", "z", fmt::format("{}", kinds[i % 4]), "m"});
    commands.push_back({"DEBUG", "DIGEST-VALUE", "z"});
  }
  const std::vector<Reply> ours = server.Connect().Pipeline(commands);
  const std::vector<Reply> theirs = redis.Connect().Pipeline(commands);
  for (size_t i = 1; i < commands.size(); ++i) {
    if (ours[i] != theirs[i]) FAIL("They differ after " << Encode(commands[i - 1]));
  }
  CHECK_FALSE(ours.back().is_error());
}

TEST_CASE("DEBUG DIGEST and RELOAD reach values that have spilled", "[debug]") {
  const Server small(
      WithDebug({"--appendonly", "yes", "--spill-to", "file", "--maxmemory", "4mb"}));
  const Server large(WithDebug());
  Client ours = small.Connect();
  Client theirs = large.Connect();
  for (int i = 0; i < 80; ++i) {
    const Command command = {i % 2 == 0 ? "SET" : "RPUSH", std::to_string(i),
                             std::string(100'000, static_cast<char>(i))};
    REQUIRE(ours.Call(command) == theirs.Call(command));
  }
  REQUIRE(ours("DEBUG RELOAD") == "+OK");
  CHECK(ours("DEBUG DIGEST") == theirs("DEBUG DIGEST"));
  CHECK(std::stoll(ours.Info("used_memory")) < 6 << 20);
}

TEST_CASE("DEBUG RELOAD keeps the data, packs what fits, and saves", "[debug]") {
  const Server server(WithDebug({"--hash-max-listpack-entries", "2"}));
  Client client = server.Connect();
  FillEveryType(client);
  RunAll(client, {"HSET hash c 3", "HDEL hash c", "EXPIREAT hash 9999999999"});
  REQUIRE(client("OBJECT ENCODING hash") == "'hashtable'");
  const Reply digest = client("DEBUG DIGEST");
  REQUIRE(client("DEBUG RELOAD") == "+OK");
  CHECK(client("DEBUG DIGEST") == digest);
  CHECK(client("OBJECT ENCODING hash") == "'listpack'");
  CHECK(client("EXPIRETIME hash") == ":9999999999");
  CHECK(std::filesystem::exists(server.directory().PathOf("dump.rdb")));
}

TEST_CASE("DEBUG SLEEP holds up the clients of every thread", "[debug]") {
  const Server server(WithDebug());
  Client sleeper = server.Connect();
  Client other = server.Connect();
  sleeper.Send("DEBUG SLEEP 2");
  REQUIRE(WaitUntil([&] {
    other.Send("PING");
    const bool held_up = other.IsSilent(std::chrono::milliseconds(500));
    return other.Read() == "+PONG" && held_up;
  }));
  CHECK(sleeper.Read() == "+OK");
}

}  // namespace
}  // namespace spillway::compat
