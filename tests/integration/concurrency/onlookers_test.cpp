// Operators, subscribers and replicas read and change what workers use without holding a shard.
// These tests give ThreadSanitizer all of that at once.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <deque>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include <catch2/catch.hpp>

#include "concurrency/fixture.h"
#include "concurrency/recorder.h"
#include "fixtures/replication.h"
#include "fixtures/scrape.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat::concurrency {
namespace {

// The lines that one connection sends, from connecting to QUIT.
using Visit = std::vector<std::string>;

// None of these changes what the recorded clients may see.
std::vector<Visit> HarmlessVisits() {
  return {
      {"INFO everything", "CLIENT LIST", "MEMORY STATS", "MEMORY USAGE g0:l0", "MEMORY PURGE",
       "DBSIZE", "SCAN 0", "KEYS *", "RANDOMKEY", "ROLE", "PUBSUB CHANNELS", "PUBSUB NUMPAT"},
      {"SLOWLOG GET", "SLOWLOG RESET", "LATENCY HISTOGRAM", "LATENCY LATEST", "LATENCY RESET",
       "ACL LOG", "ACL LIST", "CONFIG GET *", "CONFIG RESETSTAT", "SCRIPT FLUSH", "BGSAVE"},
      {"CONFIG SET slowlog-log-slower-than 0 latency-monitor-threshold 1 latency-tracking no",
       "CONFIG SET appendfsync always list-max-listpack-size 1 set-max-listpack-entries 1 hz 100",
       "CONFIG SET maxmemory-policy volatile-lfu timeout 900 repl-backlog-size 16kb",
       "CONFIG SET client-output-buffer-limit 'normal 1gb 0 0' tracking-table-max-keys 1",
       "CONFIG SET slowlog-log-slower-than 10000 latency-monitor-threshold 0 latency-tracking yes",
       "CONFIG SET appendfsync no list-max-listpack-size -2 set-max-listpack-entries 128 hz 10",
       "CONFIG SET maxmemory-policy noeviction timeout 0 repl-backlog-size 1mb",
       "CONFIG SET client-output-buffer-limit 'normal 0 0 0' tracking-table-max-keys 1000"},
      {"ACL SETUSER default -lcs", "ACL SETUSER guest on nopass +@all ~* &*", "PUBLISH news 1",
       "ACL SETUSER default +@all", "SPUBLISH news 2", "CLIENT KILL TYPE replica"},
      {"AUTH guest any", "CLIENT SETNAME guest", "SELECT 1", "WATCH a", "BLPOP a 0.002", "RESET"},
      {"MONITOR", "PING", "RESET"},
      {"HELLO 3", "CLIENT TRACKING on", "MGET g0:s0 g1:s0 g2:n0", "SUBSCRIBE news", "GET g3:s1",
       "CLIENT TRACKING off", "CLIENT TRACKING on BCAST PREFIX g4", "SSUBSCRIBE news"},
      {"PSUBSCRIBE *", "PING", "PUNSUBSCRIBE"},
  };
}

std::vector<Visit> RoughVisits() {
  return {
      {"EVAL 'for i = 1, 1e6 do end' 0", "PING", "PING", "PING", "PING", "PING", "PING", "PING"},
      {"CLIENT PAUSE 2 WRITE", "PING", "CLIENT PAUSE 1", "CLIENT UNPAUSE", "SCRIPT KILL"},
      {"SWAPDB 0 1", "FLUSHALL ASYNC", "BGREWRITEAOF", "WAIT 1 1", "FLUSHDB", "SAVE"},
      {"CLIENT KILL USER guest", "PING", "ACL DELUSER guest", "PING", "FUNCTION FLUSH"},
      {"XADD s * f v", "XREAD BLOCK 2 STREAMS s $", "BZPOPMIN z 0.002", "HSET h f v",
       "HPEXPIRE h 1 FIELDS 1 f"},
      {"ZADD z 1 m", "XADD s * f v", "MOVE z 1", "RENAME s s2"},
  };
}

// An option's value may start with a minus sign too, but no letter follows that.
bool HasError(std::string_view replies) {
  constexpr std::string_view kStart = "\r\n-";
  for (size_t at = replies.find(kStart); at != std::string_view::npos; at = replies.find(kStart)) {
    replies.remove_prefix(at + kStart.size());
    if (!replies.empty() && replies.front() >= 'A') return true;
  }
  return false;
}

// Makes each visit again and again, on a thread of its own. Errors and kills are part of the game.
class Onlookers {
 public:
  Onlookers(const Server& server, const std::vector<Visit>& visits) {
    for (const Visit& visit : visits) {
      threads_.emplace_back(
          [&server, visit, &tally = tallies_.emplace_back()](const std::stop_token& stop) {
            while (!stop.stop_requested()) Pay(server, visit, tally);
          });
    }
  }

  // Whether each has been made `times` times, and once at least with no error.
  bool AllSucceed(int times) const {
    return std::ranges::all_of(
        tallies_, [&](const Tally& tally) { return tally.visits >= times && tally.flawless > 0; });
  }
  bool AllTried(int times) const {
    return std::ranges::all_of(tallies_, [&](const Tally& tally) { return tally.visits >= times; });
  }
  bool SawBusyScript() const {
    return std::ranges::any_of(tallies_, [](const Tally& tally) { return tally.busy > 0; });
  }

 private:
  struct Tally {
    std::atomic<int> visits = 0;
    std::atomic<int> flawless = 0;
    std::atomic<int> busy = 0;
  };

  static void Pay(const Server& server, const Visit& visit, Tally& tally) {
    std::string replies = "\r\n";
    try {
      Client client = server.Connect();
      for (const std::string& line : visit) {
        client.Send(line);
        std::this_thread::sleep_for(std::chrono::milliseconds(3));
      }
      client.Send("QUIT");
      replies += client.ReadUntilClosed();
    } catch (const std::runtime_error&) {
      return;
    }
    ++tally.visits;
    if (!HasError(replies)) ++tally.flawless;
    if (replies.find("\r\n-BUSY") != std::string::npos) ++tally.busy;
  }

  std::deque<Tally> tallies_;
  std::vector<std::jthread> threads_;
};

Flags WatchedServerFlags() {
  return Lasting({"--threads", "4", "--spill-to", "file", "--maxmemory", "256kb"});
}

// Scrapes the metrics until `done`. Under a sanitizer on a busy machine, that can take minutes.
bool ScrapeUntil(const MeteredServer& metered, absl::FunctionRef<bool()> done) {
  const auto deadline = std::chrono::steady_clock::now() + 10 * kPatience;
  while (!done() && std::chrono::steady_clock::now() < deadline) {
    HttpGet(metered.metrics_port.number(), "/metrics");
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  return done();
}

constexpr int kVisitsEach = 15;

TEST_CASE("Histories are linearizable among onlookers", "[concurrency][onlookers]") {
  MeteredServer metered(WatchedServerFlags());
  Server& server = metered.server;
  Server replica;
  Recorder recorder(server, FullMix());
  Replicate(replica, server);
  {
    const Onlookers onlookers(server, HarmlessVisits());
    CHECK(ScrapeUntil(metered, [&] { return onlookers.AllSucceed(kVisitsEach); }));
  }
  std::vector<History> histories = recorder.Finish();
  const int64_t start = HistoryNanos();
  AwaitCatchUp(replica, server);
  AddImage(histories, replica.Connect(), start, HistoryNanos());
  StopCleanly(replica);
  StopCleanly(server);
  CheckLinearizable(histories);
}

TEST_CASE("A primary and its replica agree after flushes, pauses, kills and busy scripts",
          "[concurrency][onlookers]") {
  MeteredServer metered(WatchedServerFlags());
  Server& server = metered.server;
  Server replica;
  Replicate(replica, server);
  Client client = server.Connect();
  {
    Recorder traffic(server, FullMix());
    RunAll(client, {"CONFIG SET busy-reply-threshold 1"});
    const Onlookers harmless(server, HarmlessVisits());
    const Onlookers rough(server, RoughVisits());
    CHECK(ScrapeUntil(metered, [&] {
      return harmless.AllTried(kVisitsEach) && rough.AllTried(kVisitsEach) &&
             harmless.SawBusyScript();
    }));
    CHECK(traffic.running());
  }
  RunAll(client, {"CONFIG SET busy-reply-threshold 5000"});
  OutlastNearExpiryTimes();
  AwaitCatchUp(replica, server);
  Client follower = replica.Connect();
  for (size_t group = 0; group < Recorder::kGroups; ++group) {
    const std::vector<Command> reads = ImageOperation(group).commands;
    CHECK(follower.Pipeline(reads) == client.Pipeline(reads));
  }
  StopCleanly(replica);
  StopCleanly(server);
}

}  // namespace
}  // namespace spillway::compat::concurrency
