// The `save` rules and a clean stop keep Redis's files current, for backups and for going back.

#include <filesystem>

#include "fixtures/rdb_files.h"
#include "harness/numbered.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

const Flags kHourlyRule = {"--save", "3600 1"};

// What Redis answers from a copy of the server's RDB file.
Reply AskBackup(const Server& server, std::string_view command) {
  const TemporaryDirectory directory;
  directory.Write(kRdbFile, ReadFile(server.directory().PathOf(kRdbFile)));
  return Server::Reference(InDirectory(directory)).Connect()(command);
}

bool HasRdbFile(const Server& server) {
  return std::filesystem::exists(server.directory().PathOf(kRdbFile));
}

void AwaitSaved(Client& client) { AwaitInfo(client, "rdb_changes_since_last_save", "0"); }

std::vector<std::string> FilesUnder(const std::string& folder) {
  std::vector<std::string> contents;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file()) contents.push_back(ReadFile(entry.path()));
  }
  return contents;
}

TEST_CASE("A save rule writes the RDB file after any kind of change", "[files][backups]") {
  const Server server({"--save", "1 1"});
  Client client = server.Connect();
  const int64_t started = client("LASTSAVE").integer();
  RunAll(client, {"SET k v", "XADD s 1-1 f v", "XGROUP CREATE s g 0"});
  AwaitSaved(client);
  CHECK(client("LASTSAVE").integer() > started);
  CHECK(AskBackup(server, "GET k") == "'v'");

  RunAll(client, {"XREADGROUP GROUP g ann STREAMS s >"});
  AwaitSaved(client);
  CHECK(AskBackup(server, "XPENDING s g")[0] == ":1");

  RunAll(client, {"SWAPDB 0 1"});
  AwaitSaved(client);
  CHECK(AskBackup(server, "DBSIZE") == ":0");
}

TEST_CASE("A save rule waits for its number of changes", "[files][backups]") {
  const Server server({"--save", "1 3"});
  Client client = server.Connect();
  RunAll(client, {"SET a 1", "SET b 2"});
  const int64_t started = client("LASTSAVE").integer();
  REQUIRE(WaitUntil([&] { return client("TIME")[0].integer() > started + 2; }));
  CHECK(client.Info("rdb_changes_since_last_save") == "2");
  CHECK_FALSE(HasRdbFile(server));
  RunAll(client, {"SET c 3"});
  AwaitSaved(client);
  CHECK(client.Info("rdb_saves") == "1");
  CHECK(AskBackup(server, "DBSIZE") == ":3");
}

TEST_CASE("Changes that the RDB file lacks still count after a restart", "[files][backups]") {
  Server server(kHourlyRule);
  Client client = server.Connect();
  RunAll(client, {"SET k old", "SAVE"});
  const auto long_ago = std::filesystem::file_time_type::clock::now() - std::chrono::hours(48);
  std::filesystem::last_write_time(server.directory().PathOf(kRdbFile), long_ago);
  RunAll(client, {"DEL k"});
  const std::string how = GENERATE("kill", "nosave", "stop");
  if (how == "nosave") client.Send("SHUTDOWN NOSAVE");
  how == "nosave" ? server.WaitForExit() : server.Stop(how == "kill" ? SIGKILL : SIGTERM);
  server.Start();

  client = server.Connect();
  const bool saved = how == "stop";
  CHECK(client.Info("rdb_changes_since_last_save") == (saved ? "0" : "1"));
  CHECK((client("TIME")[0].integer() - client("LASTSAVE").integer() < 86'400) == saved);
  RunAll(client, {"CONFIG SET save '1 1'"});
  AwaitSaved(client);
  CHECK(AskBackup(server, "DBSIZE") == ":0");
}

TEST_CASE("A clean stop writes the RDB file whenever Redis would", "[files][backups]") {
  const auto [flags, stop, writes] = GENERATE(table<Flags, std::string, bool>({
      {kHourlyRule, "SIGTERM", true},
      {kHourlyRule, "SIGINT", true},
      {kHourlyRule, "SHUTDOWN", true},
      {AllCold(kHourlyRule), "SHUTDOWN NOW", true},
      {kHourlyRule, "SHUTDOWN NOSAVE", false},
      {Joined(kHourlyRule, {"--shutdown-on-sigterm", "nosave now"}), "SIGTERM", false},
      {Joined(kHourlyRule, {"--shutdown-on-sigterm", "nosave"}), "SIGINT", true},
      {Lasting(), "SIGTERM", false},
      {Flags(), "SHUTDOWN", false},
      {{"--shutdown-on-sigterm", "save"}, "SIGTERM", true},
      {{"--shutdown-on-sigint", "save"}, "SIGINT", true},
  }));
  CAPTURE(flags, stop);
  Server server(flags);
  Client client = server.Connect();
  PipelineAll(client, {WithNumbered({"RPUSH", "list"}, "item", 0, 5000)});
  if (stop.starts_with("SIG")) {
    CHECK(server.Stop(stop == "SIGINT" ? SIGINT : SIGTERM) == 0);
  } else {
    client.Send(stop);
    CHECK(client.ReadUntilClosed().empty());
    CHECK_THAT(server.Log(), Contains("Spillway has stopped"));
    CHECK(server.WaitForExit() == 0);
  }
  REQUIRE(HasRdbFile(server) == writes);
  if (writes) CHECK(AskBackup(server, "LLEN list") == ":5000");
  CHECK_FALSE(std::filesystem::exists(server.directory().PathOf("appendonlydir")));
}

TEST_CASE("A stop during warm-up saves the keys that are not loaded yet", "[files][backups]") {
  Server server(kHourlyRule);
  Client client = server.Connect();
  PipelineAll(client, Ballast(40));
  Restart(server, SIGKILL);
  CHECK(server.Stop() == 0);
  CHECK(AskBackup(server, "DBSIZE") == ":40");
}

TEST_CASE("A final save that fails stops only a server that may stop", "[files][backups]") {
  Server server(kHourlyRule);
  Client client = server.Connect();
  RunAll(client, {"SET k v"});
  std::filesystem::create_directory(server.directory().PathOf("dump.rdb.new"));
  CHECK_THAT(client("SHUTDOWN").text,
             Contains("Errors trying to SHUTDOWN") && Contains("dump.rdb"));
  CHECK(client.Info("rdb_last_bgsave_status") == "err");

  RunAll(client, {"CONFIG SET shutdown-on-sigint save"});
  kill(server.pid(), SIGINT);
  AwaitInfo(client, "rdb_saves_consecutive_failures", "2");
  CHECK(client("SET k w") == "+OK");

  CHECK(server.Stop() == 0);
  CHECK_THAT(server.Log(), Contains("lack the latest data, which only the data file has"));
  server.Start();
  CHECK(server.Connect()("GET k") == "'w'");
}

TEST_CASE("The signals' options take Redis's values", "[files][backups]") {
  const Server server;
  const Server redis = Server::Reference();
  for (const char* value :
       {"save nosave", "default SAVE", "force now nosave", "", "x", "default"}) {
    const std::vector<Command> commands = {{"CONFIG", "SET", "shutdown-on-sigterm", value},
                                           {"CONFIG", "GET", "shutdown-on-sigterm"}};
    CAPTURE(value);
    CHECK(server.Connect().Pipeline(commands) == redis.Connect().Pipeline(commands));
  }
}

TEST_CASE("Under a save rule, flushed keys leave the RDB file", "[files][backups]") {
  Server server(kHourlyRule);
  Client client = server.Connect();
  RunAll(client, {"SET k v", "SAVE"});
  int signal = SIGKILL;
  SECTION("before FLUSHALL replies") { RunAll(client, {"FLUSHALL"}); }
  SECTION("even during a background save") {
    PipelineAll(client, Ballast(20));
    PipelineAll(client, {{"BGSAVE"}, {"FLUSHALL", "ASYNC"}});
    CHECK(client.Info("rdb_last_bgsave_status") == "ok");
  }
  SECTION("soon after a transaction") {
    RunAll(client, {"MULTI", "FLUSHALL", "EXEC"});
    AwaitSaved(client);
  }
  SECTION("at the stop, after FLUSHDB") {
    RunAll(client, {"FLUSHDB"});
    signal = SIGTERM;
  }
  server.Stop(signal);
  CHECK(Server(InDirectory(server.directory())).Connect()("DBSIZE") == ":0");
}

TEST_CASE("BGSAVE CANCEL gives up a save, and keeps the old file", "[files][backups]") {
  const Server server;
  Client client = server.Connect();
  CHECK_THAT(client("BGSAVE CANCEL").text, Contains("not in progress"));
  RunAll(client, {"SET k old", "SAVE", "SET k new", "MULTI", "BGSAVE", "BGSAVE CANCEL"});
  CHECK(client("EXEC")[1] == "+Background saving cancelled");
  AwaitInfo(client, "rdb_bgsave_in_progress", "0");
  CHECK(client.Info("rdb_changes_since_last_save") == "1");
  CHECK(AskBackup(server, "GET k") == "'old'");
}

TEST_CASE("A new RDB file can be read by whoever could read the old", "[files][backups]") {
  const Server server;
  const std::string path = server.directory().PathOf(kRdbFile);
  Client client = server.Connect();
  RunAll(client, {"SAVE"});
  const auto mode = static_cast<std::filesystem::perms>(0640);
  std::filesystem::permissions(path, mode);
  RunAll(client, {"SAVE"});
  CHECK(std::filesystem::status(path).permissions() == mode);
}

TEST_CASE("Redis and Spillway take turns in one folder, and lose nothing", "[files][backups]") {
  const Flags options = GENERATE(Flags(kHourlyRule), Lasting(), Lasting(kHourlyRule),
                                 Lasting({"--appenddirname", "own", "--appendfilename", "own \"log",
                                          "--dbfilename", "x.rdb"}));
  CAPTURE(options);
  const TemporaryDirectory directory;
  const Flags flags = InDirectory(directory, options);
  const auto turn = [](Server server, int number, bool saves = true) {
    Client client = server.Connect();
    CHECK(client("INCR turns").integer() == number);
    client.Send(saves ? "SHUTDOWN" : "SHUTDOWN NOSAVE");
    CHECK(server.WaitForExit() == 0);
  };
  const bool has_aof = options != kHourlyRule;
  turn(Server::Reference(flags), 1);
  turn(Server(flags), 2);
  turn(Server::Reference(flags), 3);
  turn(Server(flags), 4, /*saves=*/!has_aof);
  turn(Server(flags), 5);
  turn(Server::Reference(flags), 6);
}

TEST_CASE("Redis under appendonly can start where Spillway began", "[files][backups]") {
  Server server(Lasting(kHourlyRule));
  CHECK(server.Connect()("SET k v") == "+OK");
  CHECK(server.Stop() == 0);
  CHECK(Server::Reference(Lasting(InDirectory(server.directory()))).Connect()("GET k") == "'v'");
}

TEST_CASE("Redis's append-only files are kept aside, and ours do not pile up", "[files][backups]") {
  const TemporaryDirectory directory;
  const Flags flags = Lasting(InDirectory(directory));
  if (GENERATE(true, false)) {
    directory.Write("appendonly.aof", Encode({"SET", "k", "v"}));
  } else {
    Server redis = Server::Reference(flags);
    CHECK(redis.Connect()("SET k v") == "+OK");
    redis.Stop();
  }
  const std::vector<std::string> originals = FilesUnder(directory.path());
  Server server(flags);
  for (int stop = 0; stop < 3; ++stop) Restart(server, SIGTERM);
  const std::vector<std::string> kept = FilesUnder(directory.PathOf("appendonlydir"));
  CHECK_THAT(kept, Contains(originals));
  CHECK(kept.size() == originals.size() + 3);  // a manifest, a base and an empty increment
  CHECK_THAT(server.Log(),
             Contains("are kept in appendonlydir/original-") && !Contains("replaced"));
  CHECK(server.Connect()("GET k") == "'v'");
}

}  // namespace
}  // namespace spillway::compat
