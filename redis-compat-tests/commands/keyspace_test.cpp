// What comparing with Redis on one connection cannot show: commands that it lacks, time, cursors
// and other threads.

#include <future>
#include <set>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/numbered.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

// Runs `work` on four connections at once, and sums what it returns.
int SumOverThreads(const Server& server, const std::function<int(Client&, int)>& work) {
  std::array<std::future<int>, 4> results;
  for (int i = 0; i < std::ssize(results); ++i) {
    results[i] = std::async(std::launch::async, [&, i] {
      Client client = server.Connect();
      return work(client, i);
    });
  }
  int sum = 0;
  for (auto& result : results) sum += result.get();
  return sum;
}

TEST_CASE("SET IFEQ and DELIFEQ act only on the expected value", "[keyspace]") {
  const Server server;
  Client client = server.Connect();
  CHECK(client("SET lock b IFEQ a") == "nil");
  CHECK(client("SET lock b IFEQ ''") == "nil");
  CHECK(client("DELIFEQ lock ''") == ":0");
  CHECK(client("SET lock a") == "+OK");
  CHECK(client("SET lock b IFEQ A") == "nil");
  CHECK(client("SET lock b IFEQ x GET") == "'a'");
  CHECK(client("SET lock b ifeq a EXAT 5000000000") == "+OK");
  CHECK(client("SET lock 10 GET IFEQ b KEEPTTL") == "'b'");
  CHECK(client("EXPIRETIME lock") == ":5000000000");
  for (const char* options : {"IFEQ", "NX IFEQ 10", "XX IFEQ 10", "IFEQ 10 IFNE 10"}) {
    CHECK(client(fmt::format("SET lock c {}", options)) == "-ERR syntax error");
  }
  CHECK(client("DELIFEQ lock 010") == ":0");
  CHECK(client("DELIFEQ lock 10") == ":1");
  CHECK(client("EXISTS lock") == ":0");

  CHECK(client("RPUSH list a") == ":1");
  CHECK_THAT(client("SET list b IFEQ a").text, Catch::StartsWith("WRONGTYPE"));
  CHECK_THAT(client("DELIFEQ list a").text, Catch::StartsWith("WRONGTYPE"));
}

TEST_CASE("Keys that expire go away unread", "[keyspace]") {
  const Server server;
  Client client = server.Connect();
  client.Pipeline({{"SELECT", "7"}, {"SET", "stays", "v", "EX", "100000"}});
  for (int i = 0; i < 100; ++i) client(fmt::format("SET goes:{} v PX 20", i));
  CHECK(WaitUntil([&] { return client("DBSIZE") == ":1"; }));
  CHECK(client.Info("expired_keys") == "100");
  CHECK(client("KEYS *") == "['stays']");
}

TEST_CASE("SCAN returns every key that stays while the table grows and shrinks", "[keyspace]") {
  constexpr int kLasting = 2000;
  constexpr int kPerStep = 1500;
  constexpr int kSteps = 20;
  const Server server;
  Client client = server.Connect();
  client.Call(WithNumbered({"MSET"}, "lasting:", 0, kLasting, "v"));

  std::set<std::string> seen;
  std::string cursor = "0";
  int step = 0;
  do {
    const Reply page = client.Call({"SCAN", cursor, "COUNT", "50", "MATCH", "lasting:*"});
    cursor = page[0].text;
    // JavaScript clients hold cursors in doubles.
    REQUIRE(page[0].integer() >> 53 == 0);
    for (const std::string& key : page[1].Texts()) seen.insert(key);
    const int first = step % kSteps * kPerStep;
    if (step < kSteps) {
      client.Call(WithNumbered({"MSET"}, "passing:", first, first + kPerStep, "v"));
    } else if (step < 2 * kSteps) {
      client.Call(WithNumbered({"DEL"}, "passing:", first, first + kPerStep));
    }
    REQUIRE(++step < 100'000);
  } while (cursor != "0");
  CHECK(step > 2 * kSteps);
  CHECK(seen.size() == kLasting);
}

TEST_CASE("No thread sees half of a command or a transaction", "[keyspace]") {
  const Server server({"--threads", "4"});
  const int torn = SumOverThreads(server, [](Client& client, int thread) {
    int count = 0;
    for (int round = 0; round < 300; ++round) {
      const std::string value = fmt::format("{}.{}", thread, round);
      const std::vector<Reply> replies = client.Pipeline({
          WithNumbered({"MSET"}, "k", 0, 16, value),
          {"MULTI"},
          WithNumbered({"DEL"}, "k", 8, 16),
          WithNumbered({"MSET"}, "k", 0, 8, value + "'"),
          WithNumbered({"MSETNX"}, "k", 8, 16, value + "'"),
          {"EXEC"},
          round % 10 == 0 ? Command{"SWAPDB", "0", "1"} : WithNumbered({"DEL"}, "k", 0, 16),
          WithNumbered({"MGET"}, "k", 0, 16),
      });
      const Reply& values = replies.back();
      if (std::ranges::count(values.elements, values[0]) != 16) ++count;
    }
    return count;
  });
  CHECK(torn == 0);
}

TEST_CASE("A key that threads rename back and forth is always in one place", "[keyspace]") {
  const Server server({"--threads", "4"});
  server.Connect()("SET place0 token");
  const int wrong = SumOverThreads(server, [](Client& client, int thread) {
    int count = 0;
    for (int round = 0; round < 1000; ++round) {
      const auto replies = client.Pipeline(
          {{"RENAME", fmt::format("place{}", round % 4), fmt::format("place{}", thread)},
           WithNumbered({"EXISTS"}, "place", 0, 4)});
      if (replies[1] != ":1") ++count;
    }
    return count;
  });
  CHECK(wrong == 0);
}

TEST_CASE("WATCH loses no update between threads", "[keyspace]") {
  const Server server({"--threads", "4"});
  server.Connect()("SET counter 0");
  const int committed = SumOverThreads(server, [](Client& client, int /*thread*/) {
    int count = 0;
    for (int round = 0; round < 500; ++round) {
      const int64_t value =
          client.Pipeline({{"WATCH", "counter"}, {"GET", "counter"}})[1].integer();
      const Command update = {"SET", "counter", std::to_string(value + 1)};
      if (!client.Pipeline({{"MULTI"}, update, {"EXEC"}})[2].is_null()) ++count;
    }
    return count;
  });
  CHECK(committed >= 500);
  CHECK(server.Connect()("GET counter").integer() == committed);
}

}  // namespace
}  // namespace spillway::compat
