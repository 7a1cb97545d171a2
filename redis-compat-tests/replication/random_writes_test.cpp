// Random commands of every family pass from and to real Redis, whose DEBUG DIGEST is the judge.

#include <algorithm>
#include <array>
#include <functional>
#include <iterator>
#include <thread>

#include <absl/strings/match.h>
#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "base/glob.h"
#include "base/text.h"
#include "differential/generator.h"
#include "differential/runner.h"
#include "harness/info.h"
#include "harness/run_settings.h"
#include "harness/wait.h"
#include "replication/fixture.h"

namespace spillway::compat {
namespace {

// With what the differential test must leave out: chance, and deadlines that pass.
std::vector<Family> FamiliesWithChance() {
  std::vector<Family> families = AllFamilies();
  families.push_back(
      {.name = "chance",
       .rules = {
           {"SADD <key> <member>{1,6} ; SPOP <key> [<0..3>]", kExact, 6, false},
           {"PEXPIRE <anykey> <1..20>", kExact, 2, false},
           {"SET <key> <value> PX <1..5> ; APPEND <key> x", kExact, 3, false},
           {"XADD log MAXLEN ~ <0..200> LIMIT <0..150> * f <value>", kExact, 6, false},
           {"EVAL 'return redis.call(\"rpush\", KEYS[1], math.random(99), "
            "redis.call(\"time\")[2])' 1 <key>",
            kExact, 3, false},
       }});
  return families;
}

// Redis 7.0 does not tell its replicas when a BITFIELD whose writes all fail grows its key, nor
// when XREADGROUP delivers pending entries again, which it does when given an id.
bool RedisMayNotReplicate(const Command& command) {
  const auto find = [&](const char* wanted) {
    return std::ranges::find_if(
        command, [&](const std::string& word) { return absl::EqualsIgnoreCase(word, wanted); });
  };
  if (find("fail") != command.end()) return true;
  return find("xreadgroup") == command.begin() &&
         std::any_of(find("streams"), command.end(),
                     [](const std::string& word) { return word.find_first_of("0123456789") == 0; });
}

// One end of each link here is Debian's Redis 7.0.
bool SuitsRedis70(const Command& command) {
  // Globs over the command in lower case, with a space after each word.
  constexpr auto kUnsuitable = std::to_array<std::string_view>({
      // It has no TTLs for hash fields.
      "hexpire*",
      "hpexpire*",
      "h[gs]etex * [ep]x*",
      // It has no pending entries without an owner, and no idempotent producers.
      "xnack *",
      "xcfgset *",
      "xidmprecord *",
      "xadd * idmp*",
      // It can remove an entry from behind a pending one only by XDEL, which leaves a mark.
      "x[at][dr]* acked *",
      // It takes a timeout that overflows, and then blocks.
      "xread* block 922337203685477580? *",
      // It takes an id below that of a deleted entry. Generated entries have ids up to 5-*.
      "xsetid * [0-5]-*",
      // In runs that change this limit, it at times aborts on reading a stream.
      "config set stream-node-max-bytes *",
  });
  std::string line;
  for (const std::string& word : command) line += LowerCase(word) + " ";
  return std::ranges::none_of(kUnsuitable,
                              [&](std::string_view glob) { return GlobMatch(glob, line); });
}

class RandomWriter {
 public:
  explicit RandomWriter(const Server& server)
      : client_(server.Connect()),
        to_redis_(IsRedis(client_)),
        generator_(FamiliesWithChance(), ChosenSeed()) {}

  void Write(size_t count) {
    std::vector<Command> commands;
    for (Step& step : generator_.Draw(count)) {
      if (to_redis_ && RedisMayNotReplicate(step.command)) continue;
      if (SuitsRedis70(step.command)) commands.push_back(std::move(step.command));
    }
    commands.push_back({"DISCARD"});
    client_.Pipeline(commands);
  }

 private:
  Client client_;
  bool to_redis_;
  Generator generator_;
};

// The digest leaves out deadlines' values, functions, and a stream's groups and counters.
// Consumers' times are each server's own. So is a group's count of entries read, which Redis does
// not replicate.
std::vector<std::string> DescribeRedis(const Server& redis) {
  Client client = redis.Connect();
  std::vector<std::string> lines = {client("DEBUG DIGEST").text};
  for (const Reply& library : client("FUNCTION LIST WITHCODE").elements)
    lines.push_back(library.ToString());
  for (int db = 0; db < 16; ++db) {
    client.Call({"SELECT", std::to_string(db)});
    for (const std::string& key : client("KEYS *").Texts()) {
      std::string line =
          fmt::format("{} {} {} {}", db, key, client.Call({"DEBUG", "DIGEST-VALUE", key})[0].text,
                      client.Call({"PEXPIRETIME", key}).text);
      if (const Reply stream = client.Call({"XINFO", "STREAM", key, "FULL"}); !stream.is_error()) {
        for (const char* field : {"last-generated-id", "max-deleted-entry-id", "entries-added"})
          line += " " + stream.Field(field).text;
        for (const Reply& group : stream.Field("groups").elements) {
          for (const char* field : {"name", "last-delivered-id", "pending"})
            line += group.Field(field).ToString();
        }
      }
      lines.push_back(std::move(line));
    }
  }
  std::ranges::sort(lines);
  return lines;
}

// A key may expire between two looks, so they are repeated for longer than any such key lives.
void CheckDescriptionsAgree(const std::function<std::vector<std::string>()>& describe_copy,
                            const Server& original) {
  std::vector<std::string> differences;
  for (int look = 0; look < 30; ++look) {
    const std::vector<std::string> copy = describe_copy();
    differences.clear();
    std::ranges::set_symmetric_difference(copy, DescribeRedis(original),
                                          std::back_inserter(differences));
    if (differences.empty()) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(5 * look));
  }
  INFO(fmt::format("On one side only:\n{}", fmt::join(differences, "\n")));
  REQUIRE(differences.empty());
}

void CheckSameData(const Server& copy, const Server& original) {
  CheckDescriptionsAgree([&] { return DescribeRedis(copy); }, original);
}

// Through a Redis that loads the server's dump.
void CheckDumpHolds(const Server& server, const Server& original) {
  const auto describe_dump = [&] {
    const TemporaryDirectory directory;
    REQUIRE(server.Connect()("SAVE") == "+OK");
    directory.Write("dump.rdb", ReadFile(server.directory().PathOf("dump.rdb")));
    return DescribeRedis(RedisForReplication({"--dir", directory.path()}));
  };
  CheckDescriptionsAgree(describe_dump, original);
}

// Attaches the replica while the writes go on.
void ReplicateUnderWrites(const Server& replica, const Server& primary, RandomWriter& writer) {
  replica.Connect().Call({"REPLICAOF", "127.0.0.1", std::to_string(primary.port())});
  REQUIRE(WaitUntil([&] {
    writer.Write(50);
    return InfoOf(replica, "master_link_status") == "up";
  }));
}

const size_t kCommandsPerStage = ChosenCommandCount(15'000) / 3;

TEST_CASE("Data passes from Redis through Spillway to Redis unchanged", "[replication]") {
  const auto [diskless, flags] =
      GENERATE(table<std::string, Flags>({{"yes", {}}, {"no", Lasting(AllCold())}}));
  CAPTURE(diskless, flags);
  const Flags backlog = {"--repl-backlog-size", "64mb"};
  const Server first =
      RedisForReplication({"--repl-diskless-sync", diskless, backlog[0], backlog[1]});
  const Server middle(flags);
  const Server last = RedisForReplication();
  middle.Connect().Call({"CONFIG", "SET", "repl-backlog-size", backlog[1]});
  RandomWriter writer(first);
  const auto write_and_compare = [&] {
    for (size_t done = 0; done < kCommandsPerStage; done += 500) {
      writer.Write(500);
      AwaitCatchUp(last, first);
      CheckSameData(last, first);
    }
    // The last got the first's very bytes, so only a dump shows what the middle has made of them.
    CheckDumpHolds(middle, first);
  };
  writer.Write(kCommandsPerStage);
  ReplicateUnderWrites(middle, first, writer);
  ReplicateUnderWrites(last, middle, writer);
  write_and_compare();

  CHECK(middle.Connect()("CLIENT KILL TYPE master") == ":1");
  CHECK(middle.Connect()("CLIENT KILL TYPE replica") == ":1");
  write_and_compare();
  INFO(middle.Log());
  for (const Server* primary : {&first, &middle}) {
    CHECK(InfoOf(*primary, "sync_full") == "1");
    CHECK(InfoOf(*primary, "sync_partial_ok") == "1");
  }
}

TEST_CASE("Redis and Spillway follow what Spillway makes of random commands", "[replication]") {
  const Flags flags = GENERATE(Flags(), Lasting(AllCold()));
  CAPTURE(flags);
  const Server primary(flags);
  const Server redis = RedisForReplication();
  const Server spillway;
  primary.Connect()("CONFIG SET repl-backlog-size 64mb");
  RandomWriter writer(primary);
  writer.Write(kCommandsPerStage);
  ReplicateUnderWrites(redis, primary, writer);
  ReplicateUnderWrites(spillway, primary, writer);
  for (size_t done = 0; done < 2 * kCommandsPerStage; done += 1000) {
    if (done == 1000) CHECK(primary.Connect()("CLIENT KILL TYPE replica") == ":2");
    writer.Write(1000);
    for (const Server* replica : {&redis, &spillway}) AwaitCatchUp(*replica, primary);
    for (const Server* server : {&primary, &spillway}) CheckDumpHolds(*server, redis);
  }
  INFO(spillway.Log());
  CHECK(InfoOf(primary, "sync_full") == "2");
  CHECK(InfoOf(primary, "sync_partial_ok") == "2");
  CHECK_THAT(redis.Log(), !Catch::Contains("CRITICAL"));
}

}  // namespace
}  // namespace spillway::compat
