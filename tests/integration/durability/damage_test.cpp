// A server whose data file has a flipped byte.

#include <csignal>
#include <filesystem>
#include <fstream>

#include <catch2/catch.hpp>

#include "fixtures/persistence.h"
#include "harness/project.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

// In place, so that it works under a running server too.
void FlipByteAt(const Server& server, size_t offset) {
  const std::string path = server.directory().PathOf(kDataFile);
  const char byte = ReadFile(path).at(offset);
  std::fstream(path, std::ios::in | std::ios::out | std::ios::binary)
      .seekp(static_cast<std::streamoff>(offset))
      .put(static_cast<char>(byte ^ 1));
}

void FlipByteOf(const Server& server, std::string_view text) {
  FlipByteAt(server, ReadFile(server.directory().PathOf(kDataFile)).find(text));
}

Client RestartWithFlip(Server& server, int signal, std::string_view text) {
  server.Stop(signal);
  FlipByteOf(server, text);
  server.Start();
  return server.Connect();
}

size_t TimesLogged(const Server& server, std::string_view text) {
  const std::string log = server.Log();
  size_t times = 0;
  for (size_t at = log.find(text); at != std::string::npos; at = log.find(text, at + 1)) ++times;
  return times;
}

void CheckIsDamaged(Client& client, const std::string& line) {
  CHECK_THAT(client(line).ToString(), StartsWith("-IOERR") && Contains("\"hurt\" is damaged"));
}

TEST_CASE("A flipped byte costs one value of any type, and nothing else", "[persistence][damage]") {
  const auto [type, write, read] = GENERATE(table<std::string, std::string, std::string>({
      {"string", "APPEND hurt ", "GET hurt"},
      {"list", "RPUSH hurt ", "LLEN hurt"},
      {"set", "SADD hurt ", "SMEMBERS hurt"},
      {"zset", "ZADD hurt 1 ", "ZSCORE hurt older"},
      {"hash", "HSET hurt field ", "HGET hurt field"},
      {"stream", "XADD hurt * field ", "XLEN hurt"},
  }));
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {"SET sound v", write + "older", "EXPIRE hurt 1000", write + "precious"});
  client = RestartWithFlip(server, type.size() == 4 ? SIGKILL : SIGTERM, "precious");

  for (int lap = 0; lap < 2; ++lap) {
    for (const std::string& line : {read, write + "more", std::string("RENAME hurt other")})
      CheckIsDamaged(client, line);
    CHECK(client("KEYS h*") == "['hurt']");
    CHECK(client("SCAN 0 MATCH s* COUNT 100") == "['0', ['sound']]");
    CHECK(client("DBSIZE") == ":2");
    CHECK_THAT(client("RANDOMKEY").ToString(), Contains("hurt") || Contains("sound"));
    CHECK(client("TYPE hurt") == "+" + type);
    CHECK(client("TTL hurt").integer() > 900);
    CHECK(client("GET sound") == "'v'");
    CHECK(client("SAVE") == "+OK");
    CHECK(client.Info("warming_up") == "0");
    CHECK(client.Info("damaged_keys") == "1");
    CHECK(client.Info("damaged_key0") == "db=0,name=\"hurt\"");
    Compact(client);
    CHECK(client.Info("aof_last_bgrewrite_status") == "ok");
    if (lap != 0) break;
    CHECK(TimesLogged(server, "\"hurt\"") == 1);
    CHECK_THAT(server.Log(), Contains("leaves out 1 damaged key"));
    Restart(server, SIGKILL);
    client = server.Connect();
  }
}

TEST_CASE("A damaged key can be overwritten, deleted or left to expire", "[persistence][damage]") {
  const auto [lines, after] = GENERATE(table<std::vector<std::string>, std::string>({
      {{"SET hurt new"}, "'new'"},
      {{"DEL hurt"}, "nil"},
      {{"UNLINK hurt"}, "nil"},
      {{"COPY sound hurt REPLACE"}, "'v'"},
      {{"EVAL \"redis.call('restore', KEYS[1], 0, redis.call('dump', 'sound'), 'replace')\" 1 "
        "hurt"},
       "'v'"},
      {{"MULTI", "DEL hurt", "APPEND hurt new", "EXEC"}, "'new'"},
      {{"SWAPDB 0 1", "SELECT 1", "FLUSHDB"}, "nil"},
      {{"PEXPIRE hurt 1"}, "nil"},
  }));
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {"SET sound v", "SET hurt older", "SET hurt precious"});
  client = RestartWithFlip(server, SIGTERM, "precious");
  RunAll(client, lines);
  AwaitInfo(client, "warming_up", "0");
  AwaitInfo(client, "damaged_keys", "0");
  CHECK(client("GET hurt") == after);
  Restart(server, SIGKILL);
  CHECK(server.Connect()("GET hurt") == after);
}

TEST_CASE("A damaged value that has expired is simply gone", "[persistence][damage]") {
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {"SET sound v", "SET hurt precious PX 50"});
  server.Stop(SIGKILL);
  FlipByteOf(server, "precious");
  server.Start();
  client = server.Connect();
  CHECK(WaitUntil([&] { return client("KEYS *") == "['sound']"; }));
  CHECK(client("GET hurt") == "nil");
  AwaitInfo(client, "damaged_keys", "0");
  Compact(client);
  server.Stop();
  CHECK(RunProgram({ToolProgram(), "check", server.directory().PathOf(kDataFile)}).status == 0);
}

TEST_CASE("A damaged name is recovered, and shown as safe text", "[persistence][damage]") {
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {R"(SET "b,c=\r\n" neighbour)", R"(SET "c,c=\r\n" precious)"});
  client = RestartWithFlip(server, GENERATE(SIGKILL, SIGTERM), "c,c=");
  AwaitInfo(client, "damaged_keys", "1");
  CHECK(client.Info("damaged_key0") == R"(db=0,name="c\x2cc\x3d\r\n")");
  CHECK(client(R"(GET "b,c=\r\n")") == "'neighbour'");
}

TEST_CASE("A replica gets every key but the damaged one", "[persistence][damage]") {
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {"SET sound v", "SET hurt precious"});
  client = RestartWithFlip(server, SIGTERM, "precious");
  const Server replica({"--replicaof", "127.0.0.1", std::to_string(server.port())});
  Client follower = replica.Connect();
  AwaitInfo(follower, "master_link_status", "up");
  CHECK(follower("KEYS *") == "['sound']");
  CHECK(client("SET hurt new") == "+OK");
  CHECK(WaitUntil([&] { return follower("GET hurt") == "'new'"; }));
}

TEST_CASE("Damage under a running server costs only a value that has left RAM",
          "[persistence][damage]") {
  const bool spilled = GENERATE(false, true);
  Server server(spilled ? Lasting(AllCold()) : Lasting());
  Client client = server.Connect();
  const std::string value = "precious" + std::string(900, 'v');
  RunAll(client, {"SET hurt " + value});
  for (int i = 0; spilled && client.Info("cold_keys") != client("DBSIZE").ToString().substr(1); ++i)
    RunAll(client, {"SET filler:" + std::to_string(i % 100) + " " + std::string(900, 'f')});
  Compact(client);
  FlipByteOf(server, "precious");
  CHECK(client("SAVE") == "+OK");
  Compact(client);
  if (spilled) CheckIsDamaged(client, "GET hurt");
  Restart(server, SIGTERM);
  client = server.Connect();
  if (spilled) CheckIsDamaged(client, "GET hurt");
  if (!spilled) CHECK(client("GET hurt") == "'" + value + "'");
}

TEST_CASE("A damaged key outlasts turning the data file off and on", "[persistence][damage]") {
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {"SET hurt precious"});
  client = RestartWithFlip(server, SIGTERM, "precious");
  RunAll(client, {"CONFIG SET save \"\" appendonly no"});
  CheckIsDamaged(client, "GET hurt");
  RunAll(client, {"CONFIG SET appendonly yes"});
  Restart(server, SIGTERM);
  client = server.Connect();
  CheckIsDamaged(client, "GET hurt");
}

TEST_CASE("A damaged index is rebuilt with no operator", "[persistence][damage]") {
  constexpr size_t kInFirstIndex = 5000;
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {"MSET a 1 b 2"});
  server.Stop();
  FlipByteAt(server, kInFirstIndex);
  server.Start();
  client = server.Connect();
  CHECK(client("MGET a b c") == "['1', '2', nil]");
  CHECK(client("KEYS a") == "['a']");
  CHECK(client.Info("damaged_keys") == "0");
  CHECK_THAT(server.Log(), Contains("Rebuilt the index"));
  server.Stop();
  CHECK(RunProgram({ToolProgram(), "check", server.directory().PathOf(kDataFile)}).status == 0);
}

TEST_CASE("A damaged library costs that library only", "[persistence][damage]") {
  const auto load = [](const std::string& name, const std::string& answer) {
    return "FUNCTION LOAD REPLACE \"#!lua name=" + name + "\\nredis.register_function('" + name +
           "', function() return '" + answer + "' end)\"";
  };
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {load("sound", "fine"), load("hurt", "older"), load("hurt", "precious")});

  SECTION("found at a start") {
    client = RestartWithFlip(server, GENERATE(SIGKILL, SIGTERM), "precious");
    Compact(client);
    Restart(server, SIGTERM);
    client = server.Connect();
    CHECK_THAT(server.Log(), Contains("\"library:hurt\" is damaged"));
    CHECK(client.Info("damaged_library0") == "\"hurt\"");
    CHECK_THAT(client("FCALL hurt 0").ToString(), StartsWith("-ERR"));
    CHECK(client("FCALL sound 0") == "'fine'");
    RunAll(client, {GENERATE_COPY(as<std::string>(), load("hurt", "new"), "FUNCTION DELETE hurt",
                                  "FUNCTION FLUSH")});
    Restart(server, SIGKILL);
    CHECK(server.Connect().Info("damaged_libraries") == "0");
  }
  SECTION("found while it is loaded") {
    FlipByteOf(server, "precious");
    Compact(client);
    Restart(server, SIGTERM);
    client = server.Connect();
    CHECK(client("FCALL hurt 0") == "'precious'");
    CHECK(client.Info("damaged_libraries") == "0");
  }
}

TEST_CASE("The tool names a damaged key, also after a compaction", "[persistence][damage]") {
  Server server(Lasting());
  Client client = server.Connect();
  RunAll(client, {"SET hurt older", "MSET sound v hurt precious"});
  server.Stop();
  FlipByteOf(server, "precious");
  const std::string path = server.directory().PathOf(kDataFile);
  if (GENERATE(false, true))
    CHECK_THAT(RunProgram({ToolProgram(), "compact", path}).output, Contains("key \"hurt\""));
  const Outcome exported = RunProgram({ToolProgram(), "export", path, path + ".rdb"});
  CHECK_THAT(exported.output, Contains("key \"hurt\"") && Contains("Exported 1 key"));
  CHECK(RunProgram({ToolProgram(), "check", path}).status == 1);
  CHECK_THAT(RunProgram({ToolProgram(), "check", "--repair", path}).output,
             Contains("Lost: key \"hurt\" in database 0"));
  std::filesystem::rename(path + ".repaired", path);
  server.Start();
  CHECK(server.Connect()("KEYS *") == "['sound']");
}

}  // namespace
}  // namespace spillway::compat
