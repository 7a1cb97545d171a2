// LATENCY and INFO latencystats. A spike is made by work that no machine does in a millisecond.

#include <map>

#include <catch2/catch.hpp>

#include "fixtures/persistence.h"
#include "fixtures/same_replies.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::Matches;

struct SpikeFixture {
  bool HasSpikes(const std::string& event) {
    return !client.Call({"LATENCY", "HISTORY", event}).elements.empty();
  }
  void RunSlowCommand() {
    client.Call({"MSET", "a", std::string(3000, 'a'), "b", std::string(3000, 'b')});
    REQUIRE(client("LCS a b LEN") == ":0");
  }
  // Returns a key whose events take long to match against the listener's patterns.
  std::string CostlyKey(const std::string& classes) {
    client.Call({"CONFIG", "SET", "notify-keyspace-events", "K" + classes});
    for (int i = 0; i < 20; ++i)
      listener.Call({"PSUBSCRIBE", "*[xy]*" + std::to_string(i) + "?z*"});
    return std::string(300'000, 'k');
  }

  const Server server{Lasting({"--latency-monitor-threshold", "1"})};
  Client client = server.Connect();
  Client listener = server.Connect();
};

TEST_CASE("LATENCY answers as Redis does while there is nothing to report", "[latency]") {
  CheckSameReplies({"LATENCY",
                    "LATENCY nope",
                    "LATENCY LATEST",
                    "LATENCY LATEST now",
                    "LATENCY HISTORY",
                    "LATENCY HISTORY command",
                    "LATENCY GRAPH Command",
                    "LATENCY RESET",
                    "LATENCY RESET command nope",
                    "LATENCY DOCTOR who",
                    "LATENCY HELP me",
                    "LATENCY HISTOGRAM get nope client|nope get|x client ''",
                    "CONFIG SET latency-monitor-threshold -1",
                    "CONFIG SET latency-tracking maybe",
                    "CONFIG SET latency-tracking-info-percentiles '0.0 50.50 1e2'",
                    "CONFIG GET latency-tracking-info-percentiles",
                    "CONFIG SET latency-tracking-info-percentiles ''",
                    "CONFIG GET latency-tracking-info-percentiles",
                    "CONFIG SET latency-tracking no",
                    "INFO latencystats"});
}

TEST_CASE_METHOD(SpikeFixture, "A slow command is in each report until a reset", "[latency]") {
  client("CONFIG SET latency-monitor-threshold 0 slowlog-log-slower-than 0");
  client("LATENCY RESET");
  RunSlowCommand();
  CHECK(client("LATENCY LATEST") == "[]");
  CHECK_THAT(client("LATENCY DOCTOR").text, Contains("Latency monitoring is disabled"));

  client("CONFIG SET latency-monitor-threshold 1");
  const int64_t before = std::stoll(client("TIME")[0].text);
  RunSlowCommand();
  const int64_t millis = client("SLOWLOG GET 1")[0][2].integer() / 1000;
  client("CONFIG SET latency-monitor-threshold 1000000");
  const std::vector<Reply> events = client("LATENCY LATEST").elements;
  const auto latest = std::ranges::find(events, "command", [](auto& row) { return row[0].text; });
  REQUIRE(latest != events.end());
  CHECK((*latest)[1].integer() >= before);
  CHECK((*latest)[3].integer() >= millis);
  CHECK(client("LATENCY HISTORY command").elements.back().elements ==
        std::vector{(*latest)[1], (*latest)[2]});
  CHECK_THAT(client("LATENCY GRAPH command").text,
             Catch::StartsWith("command - high " + (*latest)[3].text + " ms, low "));
  CHECK_THAT(client("LATENCY DOCTOR").text, Contains("command: ") && Contains("SLOWLOG GET"));

  CHECK(client("LATENCY RESET nope command command") == ":1");
  CHECK(client("LATENCY RESET").integer() == std::ssize(events) - 1);
  CHECK(client("LATENCY DOCTOR").text == "Nothing has taken 1000000 ms or more.\n");
}

TEST_CASE_METHOD(SpikeFixture, "Each kind of slow work is an event of its own", "[latency]") {
  SECTION("fast-command") {
    client.Call({"INCR", CostlyKey("$")});
    CHECK(HasSpikes("fast-command"));
  }
  SECTION("expire-cycle") {
    client.Call({"SET", CostlyKey("x"), "v", "PX", "1"});
    CHECK(WaitUntil([&] { return HasSpikes("expire-cycle"); }));
  }
  SECTION("eviction-cycle") {
    client.Call({"SET", CostlyKey("e"), "v"});
    client("CONFIG SET maxmemory 1 maxmemory-policy allkeys-lru");
    CHECK(WaitUntil([&] { return HasSpikes("eviction-cycle"); }));
  }
}

TEST_CASE("Slow work on the data file is an event", "[latency]") {
  // Even a disk in RAM takes a millisecond for this much.
  const Server server(Lasting({"--latency-monitor-threshold", "1"}));
  Client client = server.Connect();
  client.Call({"SET", "large", std::string(size_t{32} << 20, 'x')});
  CHECK(WaitUntil([&] { return client("LATENCY HISTORY aof-write") != "[]"; }));
}

TEST_CASE("LATENCY HISTOGRAM has every call of every thread since the last reset", "[latency]") {
  const Server server;
  Client client = server.ConnectResp3();
  Client other = server.Connect();
  other("GET k");
  client("CONFIG RESETSTAT");
  CHECK_THAT(
      client("LATENCY HISTOGRAM").ToString(),
      Matches(R"(\{'config\|resetstat': \{'calls': :1, 'histogram_usec': \{:\d+: :1\}\}\})"));

  // Brief commands are timed in rows, which refusals and large replies cut short.
  client("SETRANGE large 20000 x");
  std::vector<Command> batch;
  for (int i = 0; i < 100; ++i) {
    batch.insert(batch.end(),
                 {{"GET", "k"}, {"INCR", "n"}, {"GET", "large"}, {"GET", "k"}, {"GET"}});
  }
  client.Pipeline(batch);
  other.Pipeline(batch);
  BlockIn(other, "BLPOP queue 0", client);
  RunAll(client, {"MULTI", "GET k", "RPUSH queue job", "EXEC", "CLIENT ID", "CLIENT GETNAME"});
  other.Read();
  other("PING");

  const Reply all = client("LATENCY HISTOGRAM GET incr blpop get nope client latency|histogram");
  REQUIRE(all.elements.size() == 2 * 6);
  for (const auto& [name, calls] : std::map<std::string, int64_t>{
           {"get", 601}, {"incr", 200}, {"blpop", 1}, {"client|id", 1}, {"latency|histogram", 1}}) {
    CAPTURE(name);
    CHECK(all.Field(name).Field("calls").integer() == calls);
    CHECK(all.Field(name).Field("histogram_usec").elements.back().integer() == calls);
  }
}

TEST_CASE_METHOD(SpikeFixture, "INFO latencystats follows its two options", "[latency]") {
  client("CONFIG SET slowlog-log-slower-than 0");
  RunSlowCommand();
  const int64_t micros = client("SLOWLOG GET 1")[0][2].integer();
  CHECK_THAT(client.Info("latency_percentiles_usec_lcs"),
             Matches(R"(p50=(\d+\.000),p99=\1,p99\.9=\1)"));
  const int64_t median = std::stoll(client.Info("latency_percentiles_usec_lcs").substr(4));
  CHECK(median >= micros);
  CHECK(median <= micros + micros / 8);
  CHECK_THAT(client("INFO").text, !Contains("Latencystats"));

  client("CONFIG SET latency-tracking-info-percentiles '0 100'");
  CHECK_THAT(client("CONFIG SET latency-tracking-info-percentiles '50 101'").text,
             Contains("should sit between"));
  CHECK_THAT(client("CONFIG SET latency-tracking-info-percentiles half").text, Contains("Invalid"));
  CHECK_THAT(client.Info("latency_percentiles_usec_lcs"), Matches(R"(p0=(\d+\.000),p100=\1)"));

  client("CONFIG SET latency-tracking no");
  client.Pipeline({{"LCS", "x", "y"}, {"GET", "x"}, {"GET", "x"}});
  client("CONFIG SET latency-tracking yes");
  CHECK(client("LATENCY HISTOGRAM lcs")[1].Field("calls") == ":1");
  CHECK(client("LATENCY HISTOGRAM get") == "[]");
}

}  // namespace
}  // namespace spillway::compat
