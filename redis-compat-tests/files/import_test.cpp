// A start in a directory that holds an RDB file of Redis's.

#include <filesystem>

#include <fmt/core.h>

#include "fixtures/items.h"
#include "fixtures/rdb_bytes.h"
#include "fixtures/rdb_files.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

std::string RdbOfOneString(std::string_view value) {
  return rdb::File(10, rdb::Record(0, "k", rdb::String(value)));
}

std::string UncompressedRdbOfItems(int count, size_t size) {
  const Server redis = Server::Reference({"--rdbcompression", "no"});
  Client client = redis.Connect();
  WriteItems(client, 0, count, size);
  return SavedRdb(client);
}

int64_t BytesReadByProcess(pid_t pid) {
  const std::string counters = ReadFile(fmt::format("/proc/{}/io", pid));
  return counters.starts_with("rchar: ") ? std::stoll(counters.substr(7)) : INT64_MAX;
}

TEST_CASE("An RDB file passes from Redis through Spillway and back unchanged", "[files][import]") {
  const auto [theirs, ours] = GENERATE(table<Flags, Flags>({
      {Flags(), Flags()},
      {{"--rdbcompression", "no", "--rdbchecksum", "no", "--maxmemory-policy", "allkeys-lfu"},
       Lasting()},
      {{"--list-compress-depth", "1", "--maxmemory-policy", "allkeys-lru"}, Lasting(AllCold())},
      {{"--hash-max-listpack-entries", "5000", "--zset-max-listpack-entries", "5000",
        "--hash-max-listpack-value", "99999", "--zset-max-listpack-value", "99999"},
       AllCold()},
  }));
  CAPTURE(theirs, ours);
  const Server redis = DebuggableRedis(theirs);
  Client client = redis.Connect();
  WriteEveryEncoding(client);
  RunAll(client, {"DEBUG QUICKLIST-PACKED-THRESHOLD 100"});
  PipelineAll(client, {{"RPUSH", "list:plain", "a", ItemValue(0, 200), "b"}});
  const std::string rdb_file = SavedRdb(client);

  Imported imported(rdb_file, kRdbFile, ours);
  CHECK((ReadFile(imported.source) == rdb_file));
  // The second time, it comes from the data file if there is one.
  for (int start = 0; start < 2; ++start) {
    if (start > 0) Restart(imported.server, SIGKILL);
    Client spillway = imported.server.Connect();
    CHECK(spillway("FCALL answer 0") == ":42");
    const std::string saved = SavedRdb(spillway);
    CHECK(saved.substr(0, 9) == "REDIS0010");
    CHECK(FingerprintOfRdb(saved) == FingerprintOfRedis(client));
  }
}

TEST_CASE("Only the first start imports, unless nothing is kept", "[files][import]") {
  const bool lasting = GENERATE(true, false);
  Imported imported(RdbOfOneString("old"), kRdbFile, lasting ? Lasting() : Flags());
  CHECK_THAT(imported.server.Log(), Contains("Imported 1 key") && Contains("from dump.rdb"));
  CHECK(imported.client("SET k new GET") == "'old'");
  Restart(imported.server, GENERATE(SIGTERM, SIGKILL));
  CHECK(imported.server.Connect()("GET k") == (lasting ? "'new'" : "'old'"));
  CHECK(Contains("dump.rdb is passed over, since data.spillway is used")
            .match(imported.server.Log()) == lasting);
  CHECK(std::filesystem::exists(imported.directory.PathOf(kDataFile)) == lasting);
  CHECK(ReadFile(imported.source) == RdbOfOneString("old"));
}

TEST_CASE("Of several files, the one that Redis would load is used", "[files][import]") {
  const auto [flags, used, other] = GENERATE(table<Flags, std::string, std::string>({
      {Flags(), "dump.rdb", "appendonly.aof"},
      {{"--save", "60 1"}, "dump.rdb", "appendonly.aof"},
      {Lasting(), "appendonly.aof", "dump.rdb"},
  }));
  const TemporaryDirectory directory;
  directory.Write(kRdbFile, RdbOfOneString("dump.rdb"));
  directory.Write("appendonly.aof", Encode({"SET", "k", "appendonly.aof"}));
  directory.Write("dump.scdb", "never read");
  const Server server(InDirectory(directory, flags));
  CHECK(server.Connect()("GET k").text == used);
  CHECK_THAT(server.Log(), Contains("Importing " + used) &&
                               Contains(other + " is passed over, since " + used + " is used") &&
                               Contains("dump.scdb is passed over"));
}

TEST_CASE("Expired keys are not imported", "[files][import]") {
  const auto until = [](uint64_t millis, std::string_view key) {
    return rdb::Byte(252) + rdb::LittleEndian(millis, 8) + rdb::Record(0, key, rdb::String("v"));
  };
  Imported imported(rdb::File(10, until(1000, "past") + rdb::Record(0, "plain", rdb::String("v")) +
                                      until(4102444800123, "future")));
  CHECK(imported.client("DBSIZE") == ":2");
  CHECK(imported.client("PEXPIRETIME plain") == ":-1");
  CHECK(imported.client("PEXPIRETIME future") == ":4102444800123");
}

TEST_CASE("An RDB file larger than maxmemory loads when values spill", "[files][import]") {
  const Flags spilling = {"--spill-to", "file", "--maxmemory", "4mb"};
  Imported imported(UncompressedRdbOfItems(6000, 5000), kRdbFile,
                    GENERATE(true, false) ? Lasting(spilling) : spilling);
  CHECK(imported.client("DBSIZE") == ":6000");
  CHECK(InfoNumber(imported.client, "hot_keys") < 1000);
  CHECK(InfoNumber(imported.client, "used_memory_peak") < 15'000'000);
  ExpectItems(imported.client, 0, 6000, 5000);
}

TEST_CASE("An import that is interrupted starts over", "[files][import]") {
  constexpr int kItems = 20'000;
  static const std::string kBytes = UncompressedRdbOfItems(kItems, 1000);
  const auto [flags, signal] = GENERATE(table<Flags, int>({
      {Lasting(), SIGKILL},
      {Lasting({"--spill-to", "file", "--maxmemory", "4mb"}), SIGKILL},
      {Lasting({"--spill-to", "file", "--maxmemory", "4mb"}), SIGTERM},
  }));
  CAPTURE(flags, signal);
  const TemporaryDirectory directory;
  directory.Write(kRdbFile, kBytes);
  const ReservedPort port;
  Flags arguments = InDirectory(directory, flags);
  arguments.insert(arguments.begin(), {SpillwayProgram(), "--bind", "127.0.0.1", "--port",
                                       std::to_string(port.number())});
  // The import may win the race, and is then tried again.
  REQUIRE(WaitUntil([&] {
    const TemporaryDirectory logs;
    std::filesystem::remove(directory.PathOf(kDataFile));
    Process process(arguments, logs.PathOf("log"));
    while (process.IsRunning() && BytesReadByProcess(process.pid()) < std::ssize(kBytes) / 3) {
      if (Contains("Imported").match(ReadFile(logs.PathOf("log")))) break;
    }
    process.Signal(signal);
    process.Wait();
    return (Contains("Importing") && !Contains("keys from")).match(ReadFile(logs.PathOf("log")));
  }));
  CHECK_FALSE(std::filesystem::exists(directory.PathOf(kDataFile)));

  const Server server(InDirectory(directory, flags));
  CHECK_THAT(server.Log(), Contains("Imported 20000 keys from dump.rdb"));
  Client client = server.Connect();
  ExpectItems(client, 0, kItems, 1000);
}

TEST_CASE("An RDB file that is cut short stops the start", "[files][import]") {
  const Server redis = Server::Reference();
  Client client = redis.Connect();
  WriteEveryEncoding(client);
  const std::string rdb_file = SavedRdb(client);
  std::vector<size_t> sizes = {
      5, 8, 9, 10, rdb_file.size() - 9, rdb_file.size() - 8, rdb_file.size() - 1};
  for (size_t size = 40; size < rdb_file.size(); size += rdb_file.size() / 40)
    sizes.push_back(size);
  for (const size_t size : sizes) {
    CAPTURE(size);
    CheckImportFails(kRdbFile, rdb_file.substr(0, size), Contains("cut short"),
                     size % 2 == 0 ? Flags() : AllCold());
  }
  CheckImportFails(kRdbFile, "", Contains("it is empty"));
}

TEST_CASE("An RDB file that cannot be loaded whole stops the start, with the cause",
          "[files][import]") {
  const std::string sound = rdb::Record(0, "k", rdb::String("value"));
  const std::string module = rdb::Length(0x45e25238df912c03);
  std::string altered = rdb::File(10, sound);
  altered[altered.find("value")] = 'V';
  const std::vector<std::pair<std::string, std::string>> cases = {
      {altered, "checksum is wrong"},
      {rdb::File(10, sound + rdb::Record(7, "json", module)),
       "the key \"json\" in database 0 holds a module's data, of the type ReJSON-RL. On the "
       "server"},
      {rdb::File(10, sound + rdb::Byte(247) + module + rdb::Length(9)), "module's data is damaged"},
      {rdb::File(15, sound + rdb::Byte(230)), "opcode 230, which is unknown (RDB version 15)"},
      {rdb::File(10, sound + rdb::Record(8, "odd", "")), "type 8, which is unknown"},
      {rdb::File(13, sound + rdb::Record(99, "odd", "")),
       "\"odd\" in database 0 holds a value of type 99, which is unknown"},
      {rdb::File(10, sound + sound), "the key \"k\" twice"},
      {rdb::File(10, rdb::Byte(254) + rdb::Length(16) + sound), "`databases` is 16"},
      {rdb::File(10, rdb::Byte(245) + rdb::String("no library")), "library of functions"},
      {"some other file", "not an RDB"},
  };
  for (const auto& [rdb_file, cause] : cases) CheckImportFails(kRdbFile, rdb_file, Contains(cause));
}

}  // namespace
}  // namespace spillway::compat
