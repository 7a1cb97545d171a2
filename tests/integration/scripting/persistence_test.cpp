// Scripts and functions with the data file.

#include "fixtures/persistence.h"

#include <filesystem>

#include <catch2/catch.hpp>

#include "fixtures/items.h"
#include "fixtures/scripting.h"
#include "harness/project.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

void LoadLibrary(Client& client, const std::string& name, const std::string& answer) {
  const std::string code = LibraryOf(name, name, "return '" + answer + "'");
  REQUIRE(client.Call({"FUNCTION", "LOAD", "REPLACE", code}).text == name);
}

void LoadSampleLibraries(Client& client) {
  LoadLibrary(client, "kept", "first");
  LoadLibrary(client, "replaced", "stale");
  LoadLibrary(client, "deleted", "gone");
  LoadLibrary(client, "replaced", "fresh");
  RunAll(client, {"FUNCTION DELETE deleted"});
}

void CheckSampleLibraries(const Server& server) {
  Client client = server.Connect();
  CHECK(client("FCALL kept 0") == "'first'");
  CHECK(client("FCALL replaced 0") == "'fresh'");
  CHECK(client.Info("number_of_libraries") == "2");
}

TEST_CASE("Functions outlive the process", "[persistence][scripting]") {
  Server server(Lasting());
  const std::string path = server.directory().PathOf(kDataFile);
  Client client = server.Connect();
  LoadSampleLibraries(client);
  int signal = SIGKILL;
  SECTION("that is killed") {}
  SECTION("that stops") { signal = SIGTERM; }
  SECTION("after a checkpoint") { RunAll(client, {"SET k v", "SAVE"}); }
  SECTION("after a compaction") { Compact(client); }
  SECTION("after FLUSHALL") {
    WriteItems(client, 0, 100, 1000);
    RunAll(client, {"FLUSHALL"});
    signal = SIGTERM;
  }
  SECTION("after persistence was off") {
    RunAll(client, {"FUNCTION FLUSH", "CONFIG SET appendonly no"});
    LoadSampleLibraries(client);
    RunAll(client, {"CONFIG SET appendonly yes"});
  }
  Restart(server, signal);
  CheckSampleLibraries(server);
  server.Stop();
  CHECK(RunProgram({ToolProgram(), "check", path}).status == 0);
  CHECK(RunProgram({ToolProgram(), "compact", path}).status == 0);
  CHECK_THAT(RunProgram({ToolProgram(), "inspect", path}).output,
             Contains("version:  3") && Contains("library:kept"));
  server.Start();
  CheckSampleLibraries(server);
}

TEST_CASE("Flushed libraries stay gone through a compaction", "[persistence][scripting]") {
  Server server(Lasting());
  Client client = server.Connect();
  LoadLibrary(client, "lib", "answer");
  RunAll(client, {"FUNCTION FLUSH"});
  Compact(client);
  Restart(server, SIGKILL);
  CHECK(server.Connect()("FUNCTION LIST") == "[]");
}

TEST_CASE("A repair keeps sound libraries, and no stale one", "[persistence][scripting]") {
  Server server(Lasting());
  const std::string path = server.directory().PathOf(kDataFile);
  Client client = server.Connect();
  LoadSampleLibraries(client);
  server.Stop();
  std::string bytes = ReadFile(path);
  SECTION("with one byte changed") { bytes[bytes.find("fresh")] = '?'; }
  SECTION("with a record wiped") {
    bytes.replace(bytes.rfind("library:replaced", bytes.find("fresh")) - 9, 60, 60, '\0');
  }
  const std::string damaged = server.directory().Write("damaged", bytes);
  server.directory().Write(kDataFile, bytes);
  server.Start();
  CHECK(server.Connect().Info("damaged_library0") == "\"replaced\"");
  server.Stop();

  std::filesystem::remove(path);
  const Outcome repair =
      RunProgram({ToolProgram(), "check", "--repair", "--output", path, damaged});
  CHECK(repair.status == 0);
  CHECK_THAT(repair.output, Contains("Lost: metadata \"library:replaced\""));
  server.Start();
  client = server.Connect();
  CHECK(client("FCALL kept 0") == "'first'");
  CHECK(client.Info("number_of_libraries") == "1");
}

TEST_CASE("A script's changes are one commit", "[persistence][scripting]") {
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {"SET a before"});
  Eval(client, "redis.call('set', 'a', 'during') redis.call('set', 'b', 'last of all')");
  server.Stop(SIGKILL);
  const std::string path = server.directory().PathOf(kDataFile);
  const bool torn = GENERATE(false, true);
  if (torn) std::filesystem::resize_file(path, ReadFile(path).find("of all"));
  server.Start();
  CHECK(server.Connect()("MGET a b") == (torn ? "['before', nil]" : "['during', 'last of all']"));
}

TEST_CASE("Scripts fetch the cold keys that they have not declared", "[persistence][scripting]") {
  const Server server(AllCold());
  Client client = server.Connect();
  WriteItems(client, 0, 100, 2000);
  CHECK(
      Eval(client,
           "local sum = 0 for i = 0, 99 do sum = sum + redis.call('append', 'item:' .. i, '') end "
           "return sum") == ":200000");
  CHECK(InfoNumber(client, "fetches") > 50);
  ExpectItems(client, 0, 100, 2000);
}

TEST_CASE("Scripts see every key during warm-up", "[persistence][scripting]") {
  for (int ballast = 16;; ballast *= 3) {
    REQUIRE(ballast < 2000);
    Server server(Lasting());
    Client client = server.Connect();
    PipelineAll(client, Ballast(ballast));
    RunAll(client, {"MSET key:read 1 key:deleted 2 key:untouched 3"});
    Restart(server, SIGTERM);
    client = server.Connect();
    const Reply reply = client.Call(
        {"EVAL",
         "redis.call('del', 'key:deleted') local warming = "
         "redis.call('info'):match('warming_up:(.)') "
         "return {warming, redis.call('incr', 'key:read'), #redis.call('keys', 'key:*')}",
         "0"});
    CHECK(reply[1] == ":2");
    CHECK(reply[2] == ":2");
    if (reply[0] == "'1'") return;
  }
}

TEST_CASE("A script may read more cold values than fit in RAM", "[persistence][scripting]") {
  const Server server(Lasting({"--spill-to", "file", "--maxmemory", "2mb"}));
  Client client = server.Connect();
  WriteItems(client, 0, 600, 50'000);
  const Reply reply = client.Call(
      {"EVAL",
       "local sum = 0 for i = 0, 599 do sum = sum + #redis.call('get', 'item:' .. i) end "
       "return {sum, tonumber(redis.call('info', 'memory'):match('used_memory:(%d+)'))}",
       "0"});
  CHECK(reply[0] == ":30000000");
  CHECK(reply[1].integer() < 15'000'000);
}

}  // namespace
}  // namespace spillway::compat
