// What array_test.cpp cannot show of the registry, shown with the type in tally/tally.cpp: an id
// that needs a byte of its own, a module's form in RDB files, replication by RESTORE, and a server
// that lacks a type.

#include <csignal>
#include <filesystem>
#include <string>

#include <catch2/catch.hpp>

#include "fixtures/persistence.h"
#include "fixtures/replication.h"
#include "harness/project.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

Server TallyServer(const Flags& flags = {}) {
  return Server::Of(BuildPath("tests/spillway-server-with-tally"),
                    Joined({"--threads", "2"}, flags));
}

Outcome RunTallyTool(const Flags& arguments, std::string_view input = "") {
  return RunProgram(Joined({BuildPath("tests/spillway-tool-with-tally")}, arguments), input);
}

// Makes every kind of record: puts, edits, a change of TTL and deletes.
void FillWithTallies(Client& client) {
  RunAll(client, {"TALLY.ADD votes yes 5", "TALLY.ADD votes no -2", "TALLY.ADD votes yes 2",
                  "COPY votes copy", "PEXPIREAT copy 9000000000000", "TALLY.ADD copy no 2",
                  "TALLY.ADD gone a 1", "TALLY.ADD gone a -1", "TALLY.ADD replaced a 1",
                  "SET replaced text"});
}

void CheckTallies(Client& client) {
  CHECK(client("TYPE votes") == "+tally");
  CHECK(client("TALLY.GET votes yes") == ":7");
  CHECK(client("TALLY.GET votes no") == ":-2");
  CHECK(client("TALLY.GET copy yes") == ":7");
  CHECK(client("TALLY.GET copy no") == ":0");
  CHECK(client("PEXPIRETIME copy") == ":9000000000000");
  CHECK(client("GET replaced") == "'text'");
  CHECK(client("DBSIZE") == ":3");
}

TEST_CASE("a type with a high id survives a crash, a checkpoint and a compaction") {
  Server server = TallyServer(Lasting());
  Client client = server.Connect();
  FillWithTallies(client);
  for (const int signal : {SIGKILL, SIGTERM, SIGKILL}) {
    Restart(server, signal);
    client = server.Connect();
    CheckTallies(client);
    if (signal == SIGTERM) Compact(client);
  }
}

TEST_CASE("a type with a high id keeps it while it is cold") {
  const Server server = TallyServer(Lasting({"--spill-to", "file"}));
  Client client = server.Connect();
  FillWithTallies(client);
  RunAll(client, {"CONFIG SET maxmemory 1"});
  AwaitInfo(client, "cold_keys", "3");
  RunAll(client, {"CONFIG SET maxmemory 10mb"});
  CheckTallies(client);
}

TEST_CASE("a type may be replicated by RESTORE") {
  const Server primary = TallyServer();
  const Server replica = TallyServer();
  Replicate(replica, primary);
  Client client = primary.Connect();
  FillWithTallies(client);
  AwaitCatchUp(replica, primary);
  client = replica.Connect();
  CheckTallies(client);
}

TEST_CASE("a type may have a module's form in RDB files") {
  const TemporaryDirectory directory;
  const std::string file = directory.PathOf("first.spillway");
  const std::string rdb = directory.PathOf("dump.rdb");
  const std::string imported = directory.PathOf("second.spillway");
  CHECK_THAT(RunTallyTool({"repl", "--raw", file}, "TALLY.ADD k a 4\nTALLY.ADD k a -9\n").output,
             Catch::EndsWith("\n4\n-5\n"));
  CHECK(RunTallyTool({"export", file, rdb}).status == 0);
  CHECK(RunTallyTool({"import", rdb, imported}).status == 0);
  CHECK(RunTallyTool({"repl", "--raw", imported}, "TALLY.GET k a\n").output == "-5\n");

  // Redis can step through a module's value without the module.
  const Outcome checked = RunProgram({"redis-check-rdb", rdb});
  CHECK_THAT(checked.output, Contains("RDB looks OK") && Contains("1 keys read"));
  const Outcome refused = RunProgram({ToolProgram(), "import", rdb, directory.PathOf("third")});
  CHECK(refused.status != 0);
  CHECK_THAT(refused.output, Contains("a module's data, of the type tally-TST"));
}

TEST_CASE("a data file with an unknown type is refused and left as it is") {
  const TemporaryDirectory directory;
  const std::string file = directory.PathOf(kDataFile);
  const Flags flags = InDirectory(directory, Lasting());
  Server server = TallyServer(flags);
  Client client = server.Connect();
  FillWithTallies(client);
  // A compaction puts every record behind a checkpoint, where a start does not read it.
  if (GENERATE(false, true)) Compact(client);
  server.Stop(SIGKILL);
  const std::string before = ReadFile(file);

  const auto names_the_type =
      Contains("the type with id 200, which this release does not have: use a newer Spillway");
  CHECK_THROWS_WITH(Server(flags), names_the_type);
  for (const Flags& action :
       {Flags{"check", "--repair", file}, Flags{"compact", file}, Flags{"repl", file},
        Flags{"export", file, directory.PathOf("out.rdb")}}) {
    CAPTURE(action[0]);
    const Outcome outcome = RunProgram(Joined({ToolProgram()}, action));
    CHECK(outcome.status == 3);
    CHECK_THAT(outcome.output, names_the_type);
  }
  CHECK(ReadFile(file) == before);
  CHECK_FALSE(std::filesystem::exists(file + ".repaired"));

  server.Start();
  client = server.Connect();
  CheckTallies(client);

  // Once the type's keys and their records are gone, any release opens the file.
  RunAll(client, {"DEL votes copy"});
  Compact(client);
  server.Stop();
  CHECK(Server(flags).Connect()("GET replaced") == "'text'");
}

}  // namespace
}  // namespace spillway::compat
