// DUMP and RESTORE.

#include <random>

#include "fixtures/items.h"
#include "fixtures/rdb_bytes.h"
#include "fixtures/rdb_files.h"
#include "harness/run_all.h"
#include "harness/run_settings.h"

namespace spillway::compat {
namespace {

void RestoreAllKeys(Client& from, Client& to) {
  for (const std::string& key : from("KEYS *").Texts()) {
    CAPTURE(key);
    const int64_t expiry_time = std::max<int64_t>(from.Call({"PEXPIRETIME", key}).integer(), 0);
    CHECK(to.Call({"RESTORE", key, std::to_string(expiry_time), from.Call({"DUMP", key}).text,
                   "ABSTTL"}) == "+OK");
  }
}

// Small values of each type, without their footers, so that a mutation often hits structure.
std::vector<std::string> ValuesToMutate() {
  const Server redis = Server::Reference();
  Client client = redis.Connect();
  RunAll(client,
         {"SET number 70000", "SETRANGE compressed 200 x", "RPUSH list a 1 -5000 70000",
          "SADD integers 1 2 70000", "SADD set a b", "HSET hash a 1 b two", "ZADD zset 1 a 2.5 b",
          "XADD stream 1-1 f v", "XADD stream 2-1 f w", "XADD stream 3-1 g x", "XDEL stream 2-1",
          "XGROUP CREATE stream g 0", "XREADGROUP GROUP g c STREAMS stream >",
          "CONFIG SET hash-max-listpack-entries 0 zset-max-listpack-entries 0",
          "HSET table a 1 b 2", "ZADD skiplist 1 a 2 b"});
  const rdb::Items pairs = {"a", "1", "b", "300", "c", "70000"};
  std::vector<std::string> values = {rdb::Byte(9) + rdb::Zipmap(pairs),
                                     rdb::Byte(12) + rdb::Ziplist(pairs),
                                     rdb::Byte(13) + rdb::Ziplist(pairs),
                                     rdb::Byte(14) + rdb::Length(1) + rdb::Ziplist(pairs),
                                     rdb::Byte(20) + rdb::Listpack(pairs),
                                     rdb::Byte(24) + rdb::LittleEndian(4102444800000, 8) +
                                         rdb::Length(1) + rdb::Length(1) + rdb::String("a") +
                                         rdb::String("1"),
                                     rdb::Byte(25) + rdb::LittleEndian(4102444800000, 8) +
                                         rdb::Listpack({"a", "1", "4102444800000", "b", "2", "0"})};
  for (const std::string& key : client("KEYS *").Texts()) {
    const std::string payload = client.Call({"DUMP", key}).text;
    values.push_back(payload.substr(0, payload.size() - 10));
  }
  return values;
}

std::string MutatedValue(std::string value, std::mt19937& random) {
  constexpr std::string_view kTelling("\x00\x01\x7f\x80\x81\xc3\xf0\xf4\xfe\xff", 10);
  for (size_t edits = 1 + random() % 2; edits > 0 && !value.empty(); --edits) {
    const size_t at = random() % value.size();
    const size_t kind = random() % 8;
    if (kind < 3) value[at] = static_cast<char>(value[at] ^ (1 << random() % 8));
    if (kind == 3 || kind == 4) value[at] = kTelling[random() % kTelling.size()];
    if (kind == 5) value.replace(at, 1, rdb::Length(UINT64_MAX >> random() % 64));
    if (kind == 6) value.erase(at, 1 + random() % 8);
    if (kind == 7) value[0] = static_cast<char>(random() % 27);
  }
  return value;
}

TEST_CASE("Payloads pass from Redis through Spillway and back unchanged", "[files][payloads]") {
  const Server redis = DebuggableRedis({"--sanitize-dump-payload", "yes"});
  const Server server(GENERATE(Flags(), AllCold()));
  Client theirs = redis.Connect();
  Client ours = server.Connect();
  WriteEveryEncoding(theirs);
  const Fingerprint before = FingerprintOfRedis(theirs);
  RestoreAllKeys(theirs, ours);
  RunAll(theirs, {"FLUSHDB"});
  RestoreAllKeys(ours, theirs);
  CHECK(FingerprintOfRedis(theirs) == before);
}

TEST_CASE("RESTORE answers as Redis does", "[files][payloads]") {
  const Server redis = Server::Reference({"--sanitize-dump-payload", "yes"});
  const Server server;
  Client theirs = redis.Connect();
  Client ours = server.Connect();
  const std::string value = rdb::Byte(0) + rdb::String("v");
  const std::string sound = rdb::Payload(value);
  const std::string twice = rdb::Length(2) + rdb::String("a") + rdb::String("a");
  const std::vector<Command> commands = {
      {"DUMP", "k"},
      {"RESTORE", "k", "0", sound},
      {"DUMP", "k"},
      {"RESTORE", "k", "0", sound},
      {"RESTORE", "k", "-1", "junk"},
      {"RESTORE", "k", "0", "junk", "REPLACE"},
      {"GET", "k"},
      {"RESTORE", "k", "4102444800000", sound, "REPLACE", "ABSTTL"},
      {"PEXPIRETIME", "k"},
      {"RESTORE", "k", "0", sound, "REPLACE", "IDLETIME", "5"},
      {"PEXPIRETIME", "k"},
      {"RESTORE", "k", "1", sound, "REPLACE", "ABSTTL"},
      {"EXISTS", "k"},
      {"RESTORE", "k", "-1", sound},
      {"RESTORE", "k", "soon", sound},
      {"RESTORE", "k", "0", sound, "IDLETIME", "-1"},
      {"RESTORE", "k", "0", sound, "IDLETIME"},
      {"RESTORE", "k", "0", sound, "FREQ", "256"},
      {"RESTORE", "k", "0", sound, "FREQ", "1", "IDLETIME", "1"},
      {"RESTORE", "k", "0", sound, "OTHER"},
      {"RESTORE", "k", "0", ""},
      {"RESTORE", "k", "0", "x" + sound},
      {"RESTORE", "k", "0", rdb::Payload(value, 99)},
      {"RESTORE", "k", "0", rdb::Payload(rdb::Byte(99))},
      {"RESTORE", "k", "0", rdb::Payload(rdb::Byte(0) + rdb::Length(500))},
      {"RESTORE", "k", "0", rdb::Payload(rdb::Byte(2) + rdb::Length(0))},
      {"RESTORE", "k", "0", rdb::Payload(rdb::Byte(2) + twice)},
      {"RESTORE", "k", "0", rdb::Payload(rdb::Byte(16) + rdb::Listpack({"a", "1", "b"}))},
      {"DBSIZE"},
  };
  for (const Command& command : commands) {
    CAPTURE(command);
    CHECK(ours.Call(command) == theirs.Call(command));
  }
}

TEST_CASE("A mutated payload is refused, or becomes a sound value", "[files][payloads]") {
  const Server server;
  Client client = server.Connect();
  std::mt19937 random(ChosenSeed());
  int accepted = 0;
  for (const std::string& value : ValuesToMutate()) {
    std::vector<Command> restores;
    for (int i = 0; i < 1000; ++i) {
      const std::string key = ItemKey(i);
      restores.push_back({"RESTORE", key, "0", rdb::Payload(MutatedValue(value, random), 12)});
    }
    for (const Reply& reply : client.Pipeline(restores)) {
      if (reply != "+OK") CHECK(reply == "-ERR Bad data format");
    }
    std::vector<Command> dumps;
    for (const std::string& key : client("KEYS *").Texts()) dumps.push_back({"DUMP", key});
    restores.clear();
    for (const Reply& payload : client.Pipeline(dumps)) {
      if (!payload.is_null()) restores.push_back({"RESTORE", "copy", "0", payload.text, "REPLACE"});
    }
    PipelineAll(client, restores);
    accepted += static_cast<int>(restores.size());
    RunAll(client, {"FLUSHALL"});
  }
  CHECK(accepted > 500);
}

}  // namespace
}  // namespace spillway::compat
