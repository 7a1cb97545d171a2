// The RDB files that SAVE, BGSAVE and SHUTDOWN SAVE write.

#include <sys/resource.h>

#include <filesystem>
#include <optional>
#include <random>

#include <fmt/core.h>

#include "fixtures/items.h"
#include "fixtures/rdb_files.h"
#include "fixtures/remote_memory.h"
#include "harness/numbered.h"
#include "harness/run_all.h"
#include "harness/run_settings.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

// Writes whose effect depends on neither the clock nor the server.
class RacingWrites {
 public:
  // Fills databases 0 and 1. The first key of each type has more than 256 KB.
  static std::vector<Command> Fill() {
    std::vector<Command> commands;
    for (const char* db : {"1", "0"}) {
      commands.push_back({"SELECT", db});
      for (int i = 0; i < kKeysPerType; ++i) {
        const std::string number = std::to_string(i);
        const int count = i == 0 ? 300 : 3;
        const std::string text = db + ItemValue(i, i == 0 ? 1000 : 50);
        commands.push_back({"SET", "s" + number, db + ItemValue(i, count * text.size())});
        commands.push_back(WithNumbered({"RPUSH", "l" + number}, text, 0, count));
        commands.push_back(WithNumbered({"SADD", "m" + number}, text, 0, count));
        commands.push_back(WithNumbered({"HSET", "h" + number}, "", 0, count, text));
        commands.push_back({"ZADD", "z" + number});
        for (int j = 0; j < count; ++j) {
          const std::string score = std::to_string(j);
          commands.back().insert(commands.back().end(), {score, text + score});
        }
        commands.push_back({"XADD", "x" + number, "1-*", "f", ItemValue(i, count * text.size())});
      }
    }
    return commands;
  }

  Command Next() {
    const std::string number = std::to_string(random_() % 1000);
    const char type = "slmhzx"[random_() % 6];
    const std::vector<Command> choices = {
        {"APPEND", KeyOf('s'), number},
        {"SET", KeyOf('s'), number},
        {"SET", "new" + number, number},
        {"LPUSH", KeyOf('l'), number},
        {"LMOVE", KeyOf('l'), KeyOf('l'), "RIGHT", "LEFT"},
        {"SADD", KeyOf('m'), number},
        {"HSET", KeyOf('h'), "1", number},
        {"ZPOPMIN", KeyOf('z')},
        {"XADD", KeyOf('x'), "1-*", "f", number},
        {"DEL", KeyOf(type)},
        {"UNLINK", KeyOf(type)},
        {"RENAME", KeyOf(type), KeyOf(type)},
        {"COPY", KeyOf(type), KeyOf(type), "REPLACE"},
        {"MOVE", KeyOf(type), "2"},
        {"PEXPIREAT", KeyOf(type), "4102444800" + number},
        {"PERSIST", KeyOf(type)},
        {"SELECT", std::to_string(random_() % 2)},
        {"EVAL",
         "redis.call('RPUSH', KEYS[1], redis.call('HLEN', KEYS[2])) redis.call('DEL', KEYS[2])",
         "2", KeyOf('l'), KeyOf('h')},
    };
    return choices[random_() % choices.size()];
  }

 private:
  static constexpr int kKeysPerType = 150;

  std::string KeyOf(char type) {
    return fmt::format("{}{}", type, random_() % 12 == 0 ? 0 : random_() % kKeysPerType);
  }

  std::mt19937 random_{ChosenSeed()};
};

TEST_CASE("BGSAVE writes the data of one moment while writes go on", "[files][save]") {
  const std::string place = GENERATE("memory", "file", "remote");
  CAPTURE(place);
  std::optional<Node> node;
  Flags flags = Lasting();
  if (place == "file") flags = Lasting({"--spill-to", "file", "--maxmemory", "400kb"});
  if (place == "remote") flags = SpillingTo(node.emplace().address());
  const Server server(flags);
  const Server redis = DebuggableRedis();
  Client client = server.Connect();
  Client twin = redis.Connect();
  RacingWrites writes;
  std::vector<Command> fill = RacingWrites::Fill();
  fill.insert(fill.begin(), {"FLUSHALL"});

  const std::vector<Command> upheavals = {
      {"PING"}, {"SWAPDB", "0", "1"}, {"FLUSHDB"}, {"FLUSHALL", "ASYNC"}};
  int overlaps = 0;
  for (size_t round = 0; round < upheavals.size() || overlaps == 0; ++round) {
    REQUIRE(round < 40);
    const Command& upheaval = upheavals[round % upheavals.size()];
    CAPTURE(upheaval);
    for (Client* each : {&client, &twin}) PipelineAll(*each, fill);
    if (node) SendEverythingAway(client);
    if (place != "memory") CHECK(InfoNumber(client, "hot_keys") < 1500);
    const Fingerprint before = FingerprintOfRedis(twin);

    std::vector<Command> race = {{"BGSAVE"}};
    for (int i = 0; i < 400; ++i) race.push_back(writes.Next());
    race[5] = upheaval;
    race[4] = {"INFO", "persistence"};
    const std::vector<Reply> replies = client.Pipeline(race);
    REQUIRE(replies[0] == "+Background saving started");
    if (Contains("rdb_bgsave_in_progress:1").match(replies[4].text)) ++overlaps;
    twin.Pipeline({race.begin() + 1, race.end()});
    AwaitInfo(client, "rdb_bgsave_in_progress", "0");
    CHECK(FingerprintOfRdb(ReadFile(server.directory().PathOf(kRdbFile))) == before);
    CHECK(FingerprintOfRdb(SavedRdb(client)) == FingerprintOfRedis(twin));
  }
}

TEST_CASE("An RDB file has version 12 only while fields have TTLs", "[files][save]") {
  const Server server(GENERATE(Flags(), AllCold()));
  Client client = server.Connect();
  PipelineAll(client, {WithNumbered({"HSET", "h"}, "f", 0, GENERATE(3, 2000), "v")});
  CHECK(SavedRdb(client).substr(0, 9) == "REDIS0010");
  CHECK_THAT(server.Log(), !Contains("RDB version"));

  RunAll(client,
         {"HPEXPIREAT h 4102444800000 FIELDS 1 f0", "HPEXPIREAT h 4102444800007 FIELDS 1 f1"});
  const std::string rdb_file = SavedRdb(client);
  CHECK(rdb_file.substr(0, 9) == "REDIS0012");
  CHECK_THAT(server.Log(), Contains("RDB version 12") && Contains("Redis 7.4"));
  CHECK(Imported(rdb_file).client("HPEXPIRETIME h FIELDS 3 f0 f1 f2") ==
        "[:4102444800000, :4102444800007, :-1]");

  RunAll(client, {"HPERSIST h FIELDS 2 f0 f1"});
  CHECK(SavedRdb(client).substr(0, 9) == "REDIS0010");
}

TEST_CASE("SHUTDOWN SAVE leaves an RDB file, from which the next start goes on", "[files][save]") {
  Server server({"--dbfilename", "own.rdb"});
  Client client = server.Connect();
  RunAll(client, {"SET k saved"});
  client.Send("SHUTDOWN SAVE");
  CHECK(client.ReadUntilClosed().empty());
  CHECK(server.WaitForExit() == 0);
  CHECK(std::filesystem::exists(server.directory().PathOf("own.rdb")));
  server.Start();
  CHECK(server.Connect()("GET k") == "'saved'");
}

TEST_CASE("A save that fails keeps the old RDB file, and the server", "[files][save]") {
  Server server;
  Client client = server.Connect();
  RunAll(client, {"SET k old"});
  const std::string old = SavedRdb(client);
  PipelineAll(client, {WithNumbered({"MSET"}, "key", 0, 20'000, "value")});
  const rlim_t usual = ExchangeSoftLimit(server.pid(), RLIMIT_FSIZE, 50'000);

  CHECK_THAT(client("SAVE").ToString(), Catch::StartsWith("-") && Contains("File too large"));
  CHECK(client("BGSAVE") == "+Background saving started");
  AwaitInfo(client, "rdb_bgsave_in_progress", "0");
  CHECK(client.Info("rdb_last_bgsave_status") == "err");
  CHECK_THAT(client("SHUTDOWN SAVE").text, Catch::StartsWith("ERR Errors trying to SHUTDOWN"));
  CHECK(client("SET k new GET") == "'old'");
  CHECK(ReadFile(server.directory().PathOf(kRdbFile)) == old);
  // The log and the RDB file, and no draft.
  CHECK(std::ranges::distance(std::filesystem::directory_iterator(server.directory().path())) == 2);

  SECTION("until there is room") {
    ExchangeSoftLimit(server.pid(), RLIMIT_FSIZE, usual);
    CHECK(Imported(SavedRdb(client)).client("DBSIZE") == ":20001");
    CHECK(client.Info("rdb_last_bgsave_status") == "ok");
  }
  SECTION("unless the shutdown is forced") {
    client.Send("SHUTDOWN SAVE FORCE");
    CHECK(server.WaitForExit() == 0);
  }
}

}  // namespace
}  // namespace spillway::compat
