// The files that ship with the source: the configurations, and the sample of each file format.

#include <algorithm>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/project.h"
#include "harness/server.h"

namespace spillway::compat {
namespace {

std::vector<std::string> SortedTexts(const Reply& reply) {
  std::vector<std::string> texts = reply.Texts();
  std::ranges::sort(texts);
  return texts;
}

void CheckVersion1Strings(Client& client) {
  CHECK(client("MGET string empty \"\" counter expiring persisted bitmap deleted") ==
        R"(['hello\x00\xff', '', 'the empty key', '42', 'soon', 'value', '\x01\x00\x01', nil])");
  CHECK(client("PEXPIRETIME expiring") == ":32503680000000");
  CHECK(client("PEXPIRETIME persisted") == ":-1");
  CHECK(client("GET appended").text == std::string(40, 'a') + std::string(260, '\0') + "bc");
  std::string large;
  while (large.size() < 20'000) large += "0123456789";
  CHECK(client("GET large").text == large);
  CHECK(client("PFADD hyperloglog a b c") == ":0");
  CHECK(client("PFCOUNT hyperloglog") == ":3");
}

void CheckVersion1Collections(Client& client) {
  using Texts = std::vector<std::string>;
  CHECK(client("LRANGE list 0 -1") == "['z', 'A', 'b', 'c', 'x', 'z']");
  CHECK(client("LRANGE folded 0 -1").Texts() == Texts{std::string(50, '4'), std::string(50, '5')});
  CHECK(SortedTexts(client("SMEMBERS set")) == Texts{"a", "c", "d"});
  CHECK(client("PEXPIRETIME set") == ":32503680000001");
  CHECK(SortedTexts(client("SMEMBERS numbers")) == Texts{"1", "2", "3"});
  CHECK(client("ZRANGE zset 0 -1 WITHSCORES") ==
        "['low', '-inf', 'tenth', '0.1', 'two', '2.5', 'high', 'inf']");
  CHECK(client("HLEN hash") == ":4");
  CHECK(client("HMGET hash kept timed persisted late") == "['1', '2', '3', '5']");
  CHECK(client("HPEXPIRETIME hash FIELDS 4 kept timed persisted late") ==
        "[:-1, :32503680000000, :-1, :32503680000002]");
}

void CheckVersion1Streams(Client& client) {
  const Reply stream = client("XINFO STREAM stream FULL");
  CHECK(stream.Field("entries") == "[['2-0', ['b', '2', 'c', '3']], ['4-0', ['e', '5']]]");
  CHECK(stream.Field("last-generated-id") == "'9-9'");
  CHECK(stream.Field("max-deleted-entry-id") == "'3-0'");
  CHECK(stream.Field("entries-added") == ":4");
  CHECK(stream.Field("groups").elements.size() == 1);
  const Reply& group = stream.Field("groups")[0];
  CHECK(group.Field("name") == "'group'");
  CHECK(group.Field("last-delivered-id") == "'4-0'");
  CHECK(group.Field("entries-read") == ":3");
  CHECK(group.Field("pending") ==
        "[['2-0', 'alice', :1700000000000, :3], ['4-0', 'bob', :1700000000001, :1]]");
  CHECK(group.Field("consumers").elements.size() == 2);
  CHECK(group.Field("consumers")[0].Field("seen-time") == ":1797872651667");
  CHECK(group.Field("consumers")[1].Field("active-time") == ":1797872651668");
  CHECK(client("XLEN emptystream") == ":0");
  CHECK(client("XINFO GROUPS emptystream")[0].Field("entries-read").is_null());
}

void CheckVersion1Databases(Client& client) {
  std::string sizes;
  for (int db = 0; db < 16; ++db) {
    client(fmt::format("SELECT {}", db));
    sizes += fmt::format("{} ", client("KEYS *").elements.size());
    CHECK(client("DBSIZE").integer() == std::ssize(client("KEYS *").elements));
  }
  CHECK(sizes == "18 1 0 1 0 400 0 0 0 0 0 0 0 0 0 1 ");
  CHECK(client("GET last") == "'15'");
  client("SELECT 1");
  CHECK(client("GET fresh") == "'1'");
  client("SELECT 3");
  CHECK(client("GET swapped") == "'2'");
  client("SELECT 5");
  for (int i = 0; i < 400; ++i)
    REQUIRE(client(fmt::format("GET k{}", i)).text == std::to_string(i));
}

// If this fails, files that users have cannot be read. Never make the sample anew.
TEST_CASE("A file of format version 1 opens with every value", "[shipped]") {
  std::string bytes = ReadFile(ProjectPath("tests/format/version1.spillway"));
  REQUIRE(bytes.size() == 49'722);
  const TemporaryDirectory directory;
  const std::string path = directory.PathOf("data.spillway");
  SECTION("as it is") { directory.Write("data.spillway", bytes); }
  SECTION("after a compaction") {
    CHECK(RunProgram({ToolProgram(), "compact", directory.Write("data.spillway", bytes)}).status ==
          0);
  }
  SECTION("after a compaction that had no room") {
    directory.Write("data.spillway", bytes);
    const Outcome stopped =
        RunProgram({"sh", "-c", R"(ulimit -f 8 && exec "$0" compact "$1")", ToolProgram(), path});
    CHECK(stopped.status == 3);
    CHECK_THAT(stopped.output, Catch::Contains("File too large"));
  }
  SECTION("after a repair of its header") {
    const std::string damaged = directory.Write("damaged", bytes.replace(0, 50, 50, '?'));
    CHECK(RunProgram({ToolProgram(), "check", damaged}).status == 1);
    CHECK(RunProgram({ToolProgram(), "check", "--repair", "--output", path, damaged}).status == 0);
  }
  CHECK(RunProgram({ToolProgram(), "check", path}).status == 0);

  const Server server({"--dir", directory.path(), "--appendonly", "yes"});
  Client client = server.Connect();
  CheckVersion1Strings(client);
  CheckVersion1Collections(client);
  CheckVersion1Streams(client);
  CheckVersion1Databases(client);

  const Outcome refused = RunProgram({ToolProgram(), "check", path});
  CHECK(refused.status == 3);
  CHECK_THAT(refused.output, Catch::Contains("in use by another process"));
}

TEST_CASE("The sample of format version 2 opens with its functions", "[shipped]") {
  const TemporaryDirectory directory;
  directory.Write("data.spillway", ReadFile(ProjectPath("tests/format/version2.spillway")));
  const Server server({"--dir", directory.path(), "--appendonly", "yes"});
  Client client = server.Connect();
  CHECK(client("GET key") == "'value'");
  CHECK(client("FCALL kept 0") == "'first'");
  CHECK(client("FCALL replaced 0") == "'fresh'");
  CHECK(client("FCALL deleted 0") == "-ERR Function not found");
}

TEST_CASE("The sample of format version 3 opens with its damage and its stream", "[shipped]") {
  const TemporaryDirectory directory;
  directory.Write("data.spillway", ReadFile(ProjectPath("tests/format/version3.spillway")));
  const Server server({"--dir", directory.path(), "--appendonly", "yes"});
  Client client = server.Connect();
  CHECK(client("GET key") == "'value'");
  CHECK_THAT(client("GET damaged").text, Catch::StartsWith("IOERR"));
  CHECK(client("PEXPIRETIME damaged") == ":32503680000000");
  CHECK(client.Info("damaged_libraries") == "1");
  CHECK(client("XRANGE stream - +") ==
        "[['1-0', ['n', '1']], ['4-0', ['n', '4']], ['1798719979103-0', ['n', '5']]]");
  CHECK(client("XPENDING stream group - + 9")[0][0] == "'1-0'");
  const Reply stream = client("XINFO STREAM stream");
  CHECK(stream.Field("idmp-maxsize") == ":5");
  CHECK(stream.Field("iids-duplicates") == ":1");
}

TEST_CASE("The sample with bookmarks opens at its place in the stream", "[shipped]") {
  const TemporaryDirectory directory;
  directory.Write("data.spillway",
                  ReadFile(ProjectPath("tests/format/version3-bookmarks.spillway")));
  const Server server({"--dir", directory.path(), "--appendonly", "yes"});
  Client client = server.Connect();
  CHECK(client("GET key") == "'value'");
  CHECK(client.Info("master_replid2") == "1dbf7322330c4ca32f21a7b8dae5353157dd9a26");
  CHECK(client.Info("master_repl_offset") == "189");
}

TEST_CASE("The sample with renames and an interrupted checkpoint opens", "[shipped][rename]") {
  const TemporaryDirectory directory;
  directory.Write("data.spillway", ReadFile(ProjectPath("tests/format/version3-renames.spillway")));
  const Server server({"--dir", directory.path(), "--appendonly", "yes"});
  Client client = server.Connect();
  CHECK(client("MGET left right recent aside fresh") == "['2', '1!', 'new', nil, nil]");
  CHECK(client("LRANGE indexed 0 -1") == "['a', 'b', 'c']");
  CHECK(client("PEXPIRETIME indexed") == ":32503680000000");
  CHECK(client("DBSIZE") == ":4");
  CHECK(client("SELECT 1") == "+OK");
  CHECK(client("SMEMBERS moved") == "['m']");
  CHECK_THAT(server.Log(), !Catch::Contains("Rebuilt"));
}

// The harness's own flags empty `save`; the tests of the loader check what the files say of it.
TEST_CASE("The shipped configurations start", "[shipped]") {
  const auto [file, policy, spill_to, file_mode] =
      GENERATE(table<std::string, std::string, std::string, std::string>(
          {{"spillway.conf", "noeviction", "file", "lasting"},
           {"cache.conf", "allkeys-lru", "none", "none"}}));
  const Server server({ProjectPath("conf/" + file)});
  Client client = server.Connect();
  CHECK(client("SET key value") == "+OK");
  CHECK(client.Info("maxmemory") == "1073741824");
  CHECK(client.Info("maxmemory_policy") == policy);
  CHECK(client("CONFIG GET spill-to")[1].text == spill_to);
  CHECK(client.Info("file_mode") == file_mode);
}

}  // namespace
}  // namespace spillway::compat
