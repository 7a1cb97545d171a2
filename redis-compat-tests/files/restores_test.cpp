// Which wins at a start: the data file, or a file of Redis's beside it.

#include <filesystem>
#include <random>
#include <thread>

#include "fixtures/rdb_bytes.h"
#include "fixtures/rdb_files.h"
#include "harness/project.h"
#include "harness/run_all.h"
#include "harness/run_settings.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

const Flags kRareSaves = {"--save", "3600 1"};

std::string BackupOf(std::string_view value) {
  return rdb::File(10, rdb::Record(0, "k", rdb::String(value)));
}

std::vector<std::string> ReplacedDataFiles(const TemporaryDirectory& directory) {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(directory.path())) {
    const std::string name = entry.path().filename();
    if (name.starts_with("data.spillway.replaced-")) names.push_back(name);
  }
  return names;
}

std::string RefusalIn(const TemporaryDirectory& directory, const Flags& flags) {
  const ReservedPort port;
  const Outcome outcome = RunProgram(InDirectory(
      directory,
      Joined({SpillwayProgram(), "--bind", "127.0.0.1", "--port", std::to_string(port.number())},
             flags)));
  CHECK(outcome.status == 1);
  return outcome.output;
}

TEST_CASE("A backup that is copied over the RDB file is loaded", "[files][restores]") {
  Server server(GENERATE(Flags(kRareSaves), AllCold(kRareSaves), Lasting()));
  Client client = server.Connect();
  RunAll(client, {"SET k old"});
  const std::string backup = SavedRdb(client);
  RunAll(client, {"SET k new", "SAVE", "SET later v"});
  REQUIRE(server.Stop() == 0);
  server.directory().Write(kRdbFile, backup);
  server.Start();
  CHECK(server.Connect()("MGET k later") == "['old', nil]");

  const std::vector<std::string> aside = ReplacedDataFiles(server.directory());
  REQUIRE(aside.size() == 1);
  CHECK_THAT(server.Log(), Contains("is kept as " + aside[0]));
  const Server former(Lasting(
      InDirectory(server.directory(), {"--datafilename", aside[0], "--dbfilename", "none.rdb"})));
  CHECK(former.Connect()("MGET k later") == "['new', 'v']");

  // The new data file knows that backup.
  CHECK(server.Connect()("SET k newest") == "+OK");
  Restart(server, SIGKILL);
  CHECK(server.Connect()("GET k") == "'newest'");
}

TEST_CASE("RDB files are told apart by their contents alone", "[files][restores]") {
  const auto without_checksum = [](char letter) {
    const std::string file = BackupOf(letter + std::string(200'000, 'v'));
    return file.substr(0, file.size() - 8) + std::string(8, '\0');
  };
  Imported imported(without_checksum('a'), kRdbFile, Lasting());
  RunAll(imported.client, {"SET k live"});
  imported.server.Stop();
  const char letter = GENERATE('a', 'b');
  std::filesystem::remove(imported.source);
  imported.directory.Write(kRdbFile, without_checksum(letter));
  imported.server.Start();
  CHECK(imported.server.Connect()("GETRANGE k 0 3") == (letter == 'a' ? "'live'" : "'bvvv'"));
}

TEST_CASE("What SAVE wrote after the data file was turned off is loaded", "[files][restores]") {
  Server server(GENERATE(Flags(kRareSaves), AllCold(kRareSaves)));
  Client client = server.Connect();
  RunAll(client, {"SET k 1", "SAVE", "SET k 2", "CONFIG SET save ''", "SET k 3"});
  const bool saves = GENERATE(true, false);
  if (saves) RunAll(client, {"SAVE"});
  Restart(server, GENERATE(SIGTERM, SIGKILL));
  CHECK(server.Connect()("GET k") == (saves ? "'3'" : "'2'"));
}

TEST_CASE("After a crash, a changed file of Redis's stops the start", "[files][restores]") {
  const auto [flags, name] =
      GENERATE(table<Flags, std::string>({{kRareSaves, "dump.rdb"}, {Lasting(), "appendonlydir"}}));
  Server server(flags);
  const TemporaryDirectory& directory = server.directory();
  Restart(server, SIGTERM);
  CHECK(server.Connect()("SET k ours") == "+OK");
  server.Stop(SIGKILL);
  Server redis = Server::Reference(InDirectory(directory, flags));
  CHECK(redis.Connect()("SET k theirs") == "+OK");
  redis.Stop();

  for (int attempt = 0; attempt < 2; ++attempt) {
    CHECK_THAT(RefusalIn(directory, flags),
               Contains("To go on with data.spillway, move " + name + " away") &&
                   Contains("To load " + name + ", move data.spillway away"));
  }
  const bool keeps_ours = GENERATE(true, false);
  std::filesystem::rename(directory.PathOf(keeps_ours ? name : kDataFile),
                          directory.PathOf("away"));
  server.Start();
  CHECK(server.Connect()("GET k") == (keeps_ours ? "'ours'" : "'theirs'"));
}

TEST_CASE("A backup that does not load leaves the data file in its place", "[files][restores]") {
  Server server(kRareSaves);
  CHECK(server.Connect()("SET k live") == "+OK");
  server.Stop();
  const std::string path = server.directory().Write(kRdbFile, BackupOf("backup").substr(0, 15));
  CHECK_THAT(RefusalIn(server.directory(), kRareSaves),
             Contains("cut short") && Contains("move dump.rdb away"));
  CHECK(ReplacedDataFiles(server.directory()).empty());
  std::filesystem::remove(path);
  server.Start();
  CHECK(server.Connect()("GET k") == "'live'");
}

TEST_CASE("The data file wins over files that it has seen", "[files][restores]") {
  const TemporaryDirectory directory;
  directory.Write("appendonly.aof", Encode({"SET", "k", "log"}));
  Server server(Lasting(InDirectory(directory)));
  Client client = server.Connect();
  RunAll(client, {"SET k live"});
  Flags next = Lasting();
  SECTION("one that came while it was open, even under other options") {
    directory.Write(kRdbFile, BackupOf("backup"));
    server.Stop();
    CHECK_THAT(server.Log(), Contains("dump.rdb was written by something else"));
    next = kRareSaves;
  }
  SECTION("and over one that Redis would not load") {
    server.Stop(GENERATE(SIGTERM, SIGKILL));
    directory.Write(kRdbFile, BackupOf("backup"));
  }
  SECTION("and when Redis has only started there") {
    server.Stop();
    Server::Reference(Lasting(InDirectory(directory))).Stop();
  }
  SECTION("and over its own RDB file with a flipped byte") {
    std::string rdb_file = SavedRdb(client);
    server.Stop();
    directory.Write(kRdbFile, rdb_file.replace(rdb_file.find("live"), 1, "L"));
    next = kRareSaves;
  }
  SECTION("through a compaction") {
    Compact(client);
    server.Stop(SIGKILL);
  }
  CHECK(Server(InDirectory(directory, next)).Connect()("GET k") == "'live'");
  CHECK(ReplacedDataFiles(directory).empty());
}

TEST_CASE("A data file that has seen no file of Redis's wins", "[files][restores]") {
  const TemporaryDirectory directory;
  SECTION("from an earlier release") {
    directory.Write(kDataFile, ReadFile(ProjectPath("tests/format/version2.spillway")));
  }
  SECTION("from the tool") {
    const std::string source =
        directory.Write("source.rdb", rdb::File(10, rdb::Record(0, "key", rdb::String("value"))));
    CHECK(RunProgram({ToolProgram(), "import", source, directory.PathOf(kDataFile)}).status == 0);
  }
  directory.Write(kRdbFile, BackupOf("stale"));
  Server server(InDirectory(directory, kRareSaves));
  for (int start = 0; start < 2; ++start) {
    CHECK(server.Connect()("MGET key k") == "['value', nil]");
    Restart(server, SIGKILL);
  }
}

TEST_CASE("A kill during a save or a stop never makes our own files strange", "[files][restores]") {
  Server server(GENERATE(Flags(kRareSaves), Lasting(kRareSaves)));
  std::mt19937 random(ChosenSeed());
  for (int round = 1; round <= 25; ++round) {
    Client client = server.Connect();
    REQUIRE(client("INCR n").integer() == round);
    const auto began = std::chrono::steady_clock::now();
    RunAll(client, {"SAVE", "SET other " + std::to_string(round)});
    const auto one_save = std::chrono::steady_clock::now() - began;
    client.Send(round % 2 == 0 ? "SAVE" : "SHUTDOWN");
    std::this_thread::sleep_for(one_save * (random() % 100) / (round % 2 == 0 ? 150 : 50));
    server.Stop(SIGKILL);
    server.Start();
  }
  CHECK(ReplacedDataFiles(server.directory()).empty());
}

}  // namespace
}  // namespace spillway::compat
