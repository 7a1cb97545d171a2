// The options and commands that control the data file.

#include <filesystem>

#include <catch2/catch.hpp>

#include "fixtures/items.h"
#include "fixtures/persistence.h"
#include "harness/info.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

int64_t FileSize(const Server& server) {
  return static_cast<int64_t>(std::filesystem::file_size(server.directory().PathOf(kDataFile)));
}

bool HasFile(const Server& server) {
  return std::filesystem::exists(server.directory().PathOf(kDataFile));
}

TEST_CASE("The data file is on wherever Redis would persist", "[persistence][options]") {
  const auto [flags, mode] = GENERATE(table<Flags, std::string>({
      {{"--save", "900 1"}, "lasting"},
      {{"--appendonly", "yes"}, "lasting"},
      {Flags(), "none"},
      {{"--spill-to", "file"}, "scratch"},
  }));
  Server server(flags);
  CHECK(server.Connect().Info("file_mode") == mode);
  CHECK(server.Connect()("SET k v") == "+OK");
  Restart(server, SIGKILL);
  CHECK(HasFile(server) == (mode == "lasting"));
  CHECK(server.Connect()("GET k") == (mode == "lasting" ? "'v'" : "nil"));
  CHECK(server.Connect()("SAVE") == "+OK");
  CHECK(std::filesystem::exists(server.directory().PathOf("dump.rdb")));
  CHECK(HasFile(server) == (mode == "lasting"));
}

TEST_CASE("Dead space follows a large collection as it grows and shrinks",
          "[persistence][options]") {
  const Server server(Lasting({"--auto-aof-rewrite-min-size", "8mb"}));
  Client client = server.Connect();
  for (int round = 0; round < 4; ++round) {
    PipelineAll(client, std::vector<Command>(50, {"RPUSH", "list", std::string(100'000, 'v')}));
    REQUIRE(client("SAVE") == "+OK");
  }
  CHECK(InfoNumber(client, "file_live_bytes") > 17'000'000);
  CHECK(client.Info("aof_rewrites") == "0");
  RunAll(client, {"LTRIM list 0 0", "SAVE"});
  CHECK(WaitUntil([&] { return FileSize(server) < 1'000'000; }));
  CHECK(client("LLEN list") == ":1");
}

TEST_CASE("Compaction keeps a data file where its link leads", "[persistence][options]") {
  Server server(Lasting());
  REQUIRE(server.Connect()("SET k old") == "+OK");
  server.Stop();
  const TemporaryDirectory elsewhere;
  std::filesystem::rename(server.directory().PathOf(kDataFile), elsewhere.PathOf(kDataFile));
  std::filesystem::create_symlink(elsewhere.PathOf(kDataFile),
                                  server.directory().PathOf(kDataFile));
  server.Start();
  Client client = server.Connect();
  Compact(client);
  CHECK(client("SET k new GET") == "'old'");
  CHECK(std::filesystem::is_symlink(server.directory().PathOf(kDataFile)));
  Restart(server, SIGKILL);
  CHECK(server.Connect()("GET k") == "'new'");
}

TEST_CASE("CONFIG SET turns the data file on and off", "[persistence][options]") {
  const Flags flags = GENERATE(Flags(), AllCold());
  const auto [on, off] = GENERATE(table<std::string, std::string>({
      {"CONFIG SET appendonly yes", "CONFIG SET appendonly no"},
      {"CONFIG SET save '60 1'", "CONFIG SET save ''"},
  }));
  CAPTURE(flags, on);
  Server server(flags);
  Client client = server.Connect();
  WriteItems(client, 0, 100, 500);
  RunAll(client, {"RPUSH list a", "SWAPDB 0 1", on, "SELECT 1", "RPUSH list b", off});
  const int64_t size = FileSize(server);
  RunAll(client, {"RPUSH list c", "DEL item:0"});
  CHECK(FileSize(server) == size);
  RunAll(client, {on, "RPUSH list d", off, "RPUSH list unsaved"});
  ExpectItems(client, 1, 100, 500);

  // A server that has not loaded the file must not replace it.
  Restart(server, SIGKILL);
  CHECK_THAT(server.Log(), Contains("data.spillway is not loaded"));
  CHECK_THAT(server.Connect()(on).ToString(), Contains("has not loaded"));

  const Server heir(Lasting({"--dir", server.directory().path()}));
  client = heir.Connect();
  RunAll(client, {"SELECT 1"});
  CHECK(client("LRANGE list 0 -1") == "['a', 'b', 'c', 'd']");
  CHECK(client("DBSIZE") == ":100");
  ExpectItems(client, 1, 100, 500);
}

TEST_CASE("SAVE and BGSAVE write an RDB file and a checkpoint, and LASTSAVE tells when",
          "[persistence][options]") {
  const Server server(Lasting());
  Client client = server.Connect();
  const int64_t started = client("LASTSAVE").integer();
  REQUIRE(WaitUntil([&] { return client("TIME")[0].integer() > started; }));
  RunAll(client, {"MULTI", "SET k v", "BGSAVE", "BGREWRITEAOF"});
  CHECK(client("EXEC") ==
        "[+OK, +Background saving scheduled, +Background append only file rewriting scheduled]");
  AwaitInfo(client, "rdb_bgsave_in_progress", "0");
  CHECK(client("LASTSAVE").integer() > started);
  // A compaction carries over what changed while it ran as a tail, which would be counted.
  AwaitInfo(client, "aof_rewrite_in_progress", "0");

  CHECK(client("SET k w") == "+OK");
  CHECK(client("BGSAVE SCHEDULE") == "+Background saving started");
  AwaitInfo(client, "rdb_bgsave_in_progress", "0");
  CHECK(client.Info("rdb_changes_since_last_save") == "0");
  CHECK(client("SET k x") == "+OK");
  CHECK(client("SAVE") == "+OK");
  CHECK(client.Info("rdb_changes_since_last_save") == "0");
  CHECK(client.Info("rdb_last_bgsave_status") == "ok");
  CHECK(client("BGSAVE NOW") == "-ERR syntax error");
}

TEST_CASE("INFO shows the dead space that compaction removes", "[persistence][compaction]") {
  constexpr int64_t kLive = 1'000'000;
  const Server server(Lasting());
  Client client = server.Connect();
  for (int lap = 0; lap < 3; ++lap) WriteItems(client, 0, 1000, 1000);
  RunAll(client, {"SAVE"});
  CHECK(InfoNumber(client, "file_size") == FileSize(server));
  CHECK(InfoNumber(client, "file_live_bytes") == Approx(kLive).epsilon(0.1));
  CHECK(InfoNumber(client, "file_dead_bytes") == Approx(2 * kLive).epsilon(0.1));
  CHECK(client.Info("file_tail_bytes") == "0");
  CHECK(client.Info("hot_keys") == "1000");
  CHECK(client.Info("aof_enabled") == "1");

  Compact(client);
  CHECK(client.Info("aof_rewrites") == "1");
  CHECK(FileSize(server) == Approx(kLive).epsilon(0.1));
  CHECK(InfoNumber(client, "file_dead_bytes") < kLive / 20);
}

TEST_CASE("Compaction keeps the file bounded under overwrites", "[persistence][compaction]") {
  constexpr int kItems = 400;
  constexpr size_t kSize = 10'000;
  Server server(Lasting({"--auto-aof-rewrite-min-size", "1mb"}));
  Client client = server.Connect();
  int64_t largest = 0;
  for (int lap = 0; lap < 50; ++lap) {
    WriteItems(client, 0, kItems, kSize);
    largest = std::max(largest, FileSize(server));
  }
  // Twice the 4 MB of data, the longest tail, and what may arrive during a compaction.
  CHECK(largest < int64_t{48} << 20);
  Restart(server, SIGKILL);
  client = server.Connect();
  ExpectItems(client, 0, kItems, kSize);
}

TEST_CASE("FLUSHALL clears the file if no history is kept", "[persistence][compaction]") {
  Server server(Lasting({"--rewind-history", "none"}));
  Client client = server.Connect();
  WriteItems(client, 0, 1000, 1000);
  RunAll(client, {"FLUSHALL"});
  SECTION("while the server runs") {}
  SECTION("though the server stops") { Restart(server, GENERATE(SIGTERM, SIGKILL)); }
  CHECK(server.Connect()("DBSIZE") == ":0");
  CHECK(WaitUntil([&] { return FileSize(server) < 4096; }));
}

}  // namespace
}  // namespace spillway::compat
