// What a type gets from being registered, shown with the type in tally/tally.cpp.

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <string>

#include <catch2/catch.hpp>

#include "fixtures/persistence.h"
#include "fixtures/remote_memory.h"
#include "fixtures/replication.h"
#include "harness/project.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

Server TallyServer(const Flags& flags = {}) {
  return Server::Of(BuildPath("tests/spillway-server-with-tally"),
                    Joined({"--threads", "2", "--enable-debug-command", "yes"}, flags));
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

TEST_CASE("the generic commands know a registered type") {
  const Server server = TallyServer();
  Client client = server.Connect();
  FillWithTallies(client);
  CheckTallies(client);
  CHECK_THAT(client("GET votes").text, Contains("WRONGTYPE"));
  CHECK_THAT(client("LLEN votes").text, Contains("WRONGTYPE"));
  CHECK_THAT(client("TALLY.GET replaced a").text, Contains("WRONGTYPE"));
  CHECK(client("SCAN 0 COUNT 1000 TYPE tally")[1].elements.size() == 2);
  CHECK(client("OBJECT ENCODING votes") == "'tree'");
  CHECK(client("MEMORY USAGE votes").integer() == client("MEMORY USAGE copy").integer() + 80 - 8);

  CHECK(client.Call({"RESTORE", "again", "0", client("DUMP votes").text}) == "+OK");
  CHECK(client("DEBUG DIGEST-VALUE again") == client("DEBUG DIGEST-VALUE votes"));
  CHECK(client("TALLY.ADD again no 1") == ":-1");
  CHECK(client("DEBUG DIGEST-VALUE again") != client("DEBUG DIGEST-VALUE votes"));
}

TEST_CASE("an extension has its own command group, ACL category, events and options") {
  const Server server = TallyServer({"--tally-max-amount", "10", "--notify-keyspace-events", "Ed"});
  Client client = server.Connect();
  CHECK(client("COMMAND DOCS tally.add")[1].Field("group") == "'tally'");
  CHECK(client("COMMAND INFO tally.add")[0][6] == "[+@write, +@tally, +@fast]");
  CHECK(std::ranges::count(client("ACL CAT").Texts(), "tally") == 1);
  CHECK(client("ACL CAT tally") == "['tally.add', 'tally.get']");
  CHECK(client("ACL SETUSER counter on nopass ~* +@tally") == "+OK");
  CHECK(client("ACL DRYRUN counter TALLY.ADD a b 1") == "+OK");
  CHECK_THAT(client("ACL DRYRUN counter GET a").text, Contains("no permissions"));

  CHECK(client("TALLY.ADD a b 11").is_error());
  CHECK_THAT(client("CONFIG SET tally-max-amount 13").text, Contains("it must be even"));
  CHECK(client("CONFIG SET tally-max-amount 12") == "+OK");
  Client listener = server.Connect();
  listener("SUBSCRIBE __keyevent@0__:tally.add");
  CHECK(client("TALLY.ADD a b 11") == ":11");
  CHECK(listener.Read()[2] == "'a'");
}

TEST_CASE("a registered type survives a crash, a checkpoint and a compaction") {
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

TEST_CASE("a registered type spills, and keeps its type while it is cold") {
  const Node node;
  const bool remote = GENERATE(false, true);
  const Server server =
      TallyServer(remote ? SpillingTo(node.address()) : Lasting({"--spill-to", "file"}));
  Client client = server.Connect();
  if (remote) AwaitNodeInfo(client, 0, "state", "up");
  FillWithTallies(client);
  const Reply digest = client("DEBUG DIGEST");
  RunAll(client, {"CONFIG SET maxmemory 1"});
  AwaitInfo(client, "cold_keys", "3");
  RunAll(client, {"CONFIG SET maxmemory 10mb"});

  CHECK(client("TYPE votes") == "+tally");
  CHECK(client("EXPIRE votes 1000") == ":1");
  CHECK(client("PERSIST votes") == ":1");
  CHECK(client("SCAN 0 COUNT 1000 TYPE tally")[1].elements.size() == 2);
  CHECK(client.Info("cold_keys") == "3");
  CHECK(client("DEBUG DIGEST") == digest);
  CheckTallies(client);
}

TEST_CASE("a registered type is replicated, by a full sync and by commands") {
  const Server primary = TallyServer();
  const Server early = TallyServer();
  const Server late = TallyServer();
  Client client = primary.Connect();
  Replicate(early, primary);
  FillWithTallies(client);
  Replicate(late, primary);
  for (const Server* replica : {&early, &late}) {
    AwaitCatchUp(*replica, primary);
    Client reader = replica->Connect();
    CheckTallies(reader);
    CHECK(reader("DEBUG DIGEST") == client("DEBUG DIGEST"));
  }
}

TEST_CASE("spillway-tool runs, checks, exports and imports a registered type") {
  const TemporaryDirectory directory;
  const std::string file = directory.PathOf("first.spillway");
  const std::string rdb = directory.PathOf("dump.rdb");
  const std::string imported = directory.PathOf("second.spillway");
  CHECK_THAT(RunTallyTool({"repl", "--raw", file}, "TALLY.ADD k a 4\nTALLY.ADD k a -9\n").output,
             Catch::EndsWith("\n4\n-5\n"));
  CHECK(RunTallyTool({"check", file}).status == 0);
  CHECK(RunTallyTool({"compact", file}).status == 0);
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
