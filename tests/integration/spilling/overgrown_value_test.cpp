// A value spills only whole, so one that has reached maxmemory may grow no further.

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "fixtures/items.h"
#include "fixtures/persistence.h"
#include "fixtures/remote_memory.h"
#include "harness/node.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

constexpr int kPiecesInLimit = 100;
constexpr size_t kPieceBytes = 100'000;

std::string Piece(int index) { return ItemValue(index, kPieceBytes); }

Flags SpillingPastTenMegabytes(const std::string& policy = "noeviction") {
  return Lasting({"--spill-to", "file", "--maxmemory", "10000000", "--maxmemory-policy", policy});
}

// Returns how many of the commands 0, 1, 2... ran before one got OOM.
int GrowUntilRefused(Client& client, const std::function<Command(int)>& nth) {
  int taken = 0;
  Reply reply;
  while (!(reply = client.Call(nth(taken))).is_error()) REQUIRE(++taken < kPiecesInLimit + 5);
  CHECK_THAT(reply.text, Catch::StartsWith("OOM "));
  CHECK(taken > kPiecesInLimit / 2);
  return taken;
}

TEST_CASE("A value of any type stops growing at maxmemory, and can be drained",
          "[persistence][cold]") {
  struct Kind {
    std::function<Command(int)> add;
    Command drain;
  };
  const std::vector<Kind> kinds = {
      {[](int i) { return Command{"XADD", "k", "*", "f", Piece(i)}; },
       {"XTRIM", "k", "MAXLEN", "9"}},
      {[](int i) { return Command{"RPUSH", "k", Piece(i)}; }, {"LPOP", "k", "20"}},
      {[](int i) { return Command{"SADD", "k", Piece(i)}; }, {"SPOP", "k", "20"}},
      {[](int i) { return Command{"ZADD", "k", "1", Piece(i)}; }, {"ZPOPMIN", "k", "20"}},
      {[](int i) { return Command{"HSET", "k", ItemKey(i), Piece(i)}; },
       {"HDEL", "k", ItemKey(0), ItemKey(1), ItemKey(2)}},
      {[](int i) { return Command{"APPEND", "k", Piece(i)}; }, {"SET", "k", ""}},
      {[](int i) { return Command{"SETRANGE", "k", std::to_string(i * kPieceBytes), Piece(i)}; },
       {"DEL", "k"}}};
  const size_t number = GENERATE_COPY(range<size_t>(0, kinds.size()));
  const Kind& kind = kinds[number];
  CAPTURE(kind.add(0).front());
  const Server server(SpillingPastTenMegabytes(number % 2 == 0 ? "noeviction" : "allkeys-lru"));
  Client client = server.Connect();
  GrowUntilRefused(client, kind.add);
  CHECK(client("SET small v") == "+OK");
  CHECK(client.Info("evicted_keys") == "0");
  PipelineAll(client, {kind.drain, kind.add(0)});
}

TEST_CASE("A stream that may not grow is still consumed, after a restart too",
          "[persistence][cold]") {
  std::optional<Node> node;
  if (GENERATE(false, true)) node.emplace("64mb");
  Server server(node ? SpillingTo(node->address(), Lasting({"--maxmemory", "10000000"}))
                     : SpillingPastTenMegabytes());
  Client client = server.Connect();
  const auto id = [](int i) { return std::to_string(i) + "-1"; };
  const auto add = [&](int i) { return Command{"XADD", "k", id(i), "f", Piece(i)}; };
  const int entries = GrowUntilRefused(client, add);
  // Loaded anew, a value may take a little less RAM.
  Restart(server, SIGKILL);
  client = server.Connect();
  RunAll(client, {"CONFIG SET maxmemory 9000000"});
  CHECK_THAT(client.Call(add(entries)).ToString(), Catch::StartsWith("-OOM "));
  RunAll(client, {"MULTI", "SET other v", "XADD k * f v"});
  CHECK_THAT(client("EXEC").ToString(), Catch::StartsWith("-EXECABORT") && Catch::Contains("OOM"));
  CHECK(client("EXISTS other") == ":0");

  RunAll(client, {"XGROUP CREATE k g 0"});
  for (int i = 0; i < entries / 2; ++i) {
    RunAll(client, {"XREADGROUP GROUP g c COUNT 1 STREAMS k >"});
    REQUIRE(client.Call({"XACK", "k", "g", id(i)}) == ":1");
    REQUIRE(client.Call({"XDEL", "k", id(i)}) == ":1");
  }
  PipelineAll(client, {add(entries)});
}

TEST_CASE("Scripts cannot grow a value past maxmemory, and are not cut short",
          "[persistence][cold]") {
  const std::string push = "redis.call('rpush', 'k', ARGV[1])";
  const std::string count = "redis.call('incr', 'count')";
  const std::string script = GENERATE(true, false) ? push + count : count + push;
  const Server server(SpillingPastTenMegabytes());
  Client client = server.Connect();
  const auto run = [&](int i) { return Command{"EVAL", script, "0", Piece(i)}; };
  const int runs = GrowUntilRefused(client, run);
  CHECK(client("LLEN k").integer() == runs);
  CHECK(client("GET count").text == std::to_string(runs));
  for (int i = 0; i < 5; ++i) RunAll(client, {"LMOVE k taken LEFT RIGHT"});
  PipelineAll(client, {{"EVAL", "return redis.call('lpop', 'k')", "0"}, run(0)});
}

TEST_CASE("Large values that each fit in maxmemory all grow", "[persistence][cold]") {
  const Server server(SpillingPastTenMegabytes());
  Client client = server.Connect();
  for (const char* key : {"a", "b", "c"}) {
    for (int i = 0; i < 85; ++i) PipelineAll(client, {{"RPUSH", key, Piece(i)}});
  }
  CHECK(InfoNumber(client, "cold_keys") == 2);
}

}  // namespace
}  // namespace spillway::compat
