// What has to survive the way to Spillway and back, besides keys and values.

#include <algorithm>
#include <random>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "fixtures/peers.h"
#include "fixtures/rdb_files.h"
#include "fixtures/replication.h"
#include "harness/run_all.h"
#include "harness/run_settings.h"

namespace spillway::compat {
namespace {

TEST_CASE("Hashes with field TTLs come and return", "[referees][files]") {
  const PeerKind kind = GENERATE(PeerKind::kRedis8, PeerKind::kValkey9);
  const Server peer = StartPeer(kind);
  const auto write = [](const Server& server, const std::string& key) {
    Client client = server.Connect();
    RunAll(client,
           {"HSET " + key + " a 1 b 2 c 3", "HPEXPIREAT " + key + " 4102444800123 FIELDS 2 a c",
            "HPERSIST " + key + " FIELDS 1 c"});
  };
  const auto check = [](const Server& server, const std::string& key) {
    Client client = server.Connect();
    CHECK(client("HMGET " + key + " a b c") == "['1', '2', '3']");
    CHECK(client("HPEXPIRETIME " + key + " FIELDS 3 a b c") == "[:4102444800123, :-1, :-1]");
  };
  const Server server;
  SECTION("by files") {
    write(peer, "h");
    Client theirs = peer.Connect();
    Imported imported(SavedRdb(theirs));
    check(imported.server, "h");
    const TemporaryDirectory directory;
    directory.Write(kRdbFile, SavedRdb(imported.client));
    check(StartPeer(kind, InDirectory(directory)), "h");
  }
  SECTION("by replication") {
    const bool leads = GENERATE(false, true);
    const Server& primary = leads ? server : peer;
    const Server& replica = leads ? peer : server;
    write(primary, "dumped");
    Replicate(replica, primary);
    write(primary, "streamed");
    AwaitCatchUp(replica, primary);
    for (const char* key : {"dumped", "streamed"}) check(replica, key);
  }
  SECTION("by MIGRATE") {
    write(server, "h");
    for (const auto& [from, to] : {std::pair(&server, &peer), std::pair(&peer, &server)}) {
      CHECK(from->Connect()(fmt::format("MIGRATE 127.0.0.1 {} h 0 5000", to->port())) == "+OK");
      check(*to, "h");
    }
  }
}

TEST_CASE("Idle times and frequencies come and return", "[files][usage]") {
  const auto [policy, option, subcommand] = GENERATE(table<std::string, std::string, std::string>(
      {{"allkeys-lru", "IDLETIME", "OBJECT IDLETIME "}, {"volatile-lfu", "FREQ", "OBJECT FREQ "}}));
  const Flags flags = {"--maxmemory-policy", policy, "--lfu-decay-time", "0"};
  const Server redis = DebuggableRedis(flags);
  Client theirs = redis.Connect();
  RunAll(theirs, {"SET text v", "RPUSH list v"});
  for (const std::string key : {"text", "list"}) {
    PipelineAll(theirs,
                {{"RESTORE", key, "0", theirs.Call({"DUMP", key}).text, "REPLACE", option, "200"}});
  }
  RunAll(theirs, {"SET fresh v"});
  Imported imported(SavedRdb(theirs), kRdbFile, flags);
  const TemporaryDirectory directory;
  directory.Write(kRdbFile, SavedRdb(imported.client));
  const Server back = DebuggableRedis(InDirectory(directory, flags));
  for (const Server* server : std::vector<const Server*>{&imported.server, &back}) {
    Client client = server->Connect();
    for (const char* key : {"text", "list"}) {
      const int64_t usage = client(subcommand + key).integer();
      CHECK(usage >= 199);
      CHECK(usage <= (option == "FREQ" ? 200 : 300));
    }
    CHECK(client(subcommand + "fresh").integer() < 100);
  }
}

TEST_CASE("RDB files are compressed as rdbcompression says", "[files][save]") {
  const Server server;
  Client client = server.Connect();
  std::string noise(100'000, '\0');
  std::mt19937 random(ChosenSeed());
  std::ranges::generate(noise, [&] { return static_cast<char>(random()); });
  const std::string text(1'000'000, 'x');
  PipelineAll(client, {{"SET", "long", text},
                       {"SET", "short", text.substr(0, 21)},
                       {"SET", "noise", noise},
                       {"RPUSH", "list", noise, text},
                       {"XADD", "stream", "1-1", "f", text}});
  const std::string compressed = SavedRdb(client);
  RunAll(client, {"CONFIG SET rdbcompression no"});
  const std::string plain = SavedRdb(client);
  CHECK(compressed.size() < 300'000);
  CHECK(plain.size() > 3'200'000);
  CHECK(FingerprintOfRdb(compressed) == FingerprintOfRdb(plain));
  CHECK((Imported(compressed).client("GET long").text == text));
}

}  // namespace
}  // namespace spillway::compat
