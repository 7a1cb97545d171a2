// RENAME, RENAMENX and MOVE neither write nor read the value.

#include <filesystem>

#include <catch2/catch.hpp>

#include "fixtures/items.h"
#include "fixtures/persistence.h"
#include "fixtures/remote_memory.h"
#include "fixtures/replication.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

constexpr int kListItems = 200;
constexpr size_t kListItemSize = 5000;

void WriteLargeList(Client& client) {
  Command push = {"RPUSH", "a"};
  for (int i = 0; i < kListItems; ++i) push.push_back(ItemValue(i, kListItemSize));
  PipelineAll(client, {push, {"EXPIREAT", "a", "4000000000"}});
}

// Takes the list from `a` in database 0 to `e` in database 1, in each way that there is.
void RenameLargeList(Client& client) {
  RunAll(client, {"SET b replaced", "RENAME a b"});
  CHECK(client("RENAMENX b c") == ":1");
  RunAll(client, {"MULTI", "RENAME c d", "MOVE d 2", "SWAPDB 1 2"});
  CHECK(client("EXEC") == "[+OK, :1, +OK]");
  RunAll(client, {"SELECT 1"});
  CHECK(client.Call({"EVAL", "return redis.call('RENAME', 'd', 'e')", "0"}) == "+OK");
}

void CheckRenamedList(const Server& server) {
  Client client = server.Connect();
  CHECK(client("DBSIZE") == ":0");
  RunAll(client, {"SELECT 1"});
  CHECK(client("KEYS *") == "['e']");
  CHECK(client("EXPIRETIME e") == ":4000000000");
  const std::vector<std::string> items = client("LRANGE e 0 -1").Texts();
  REQUIRE(std::ssize(items) == kListItems);
  for (int i = 0; i < kListItems; ++i) REQUIRE((items[i] == ItemValue(i, kListItemSize)));
}

uintmax_t CheckpointedSize(const Server& server, Client& client) {
  AwaitInfo(client, "file_tail_bytes", "0");
  return std::filesystem::file_size(server.directory().PathOf(kDataFile));
}

TEST_CASE("Renaming a large value grows the file by a few bytes, and fetches nothing",
          "[persistence][cold][rename]") {
  const std::string tier = GENERATE("RAM", "file", "remote");
  CAPTURE(tier);
  std::optional<Node> node;
  Flags flags = tier == "file" ? AllCold() : Flags();
  if (tier == "remote") flags = SpillingTo(node.emplace().address());
  Server server(Lasting(flags));
  Client client = server.Connect();
  WriteLargeList(client);
  if (tier == "remote") SendEverythingAway(client);
  if (tier == "file") AwaitInfo(client, "hot_keys", "0");
  const uintmax_t before = CheckpointedSize(server, client);

  RenameLargeList(client);
  CHECK(CheckpointedSize(server, client) - before < 1000);
  if (tier != "RAM") {
    CHECK(InfoNumber(client, "fetches") == 0);
    CHECK(InfoNumber(client, "hot_keys") == 0);
  }
  CheckRenamedList(server);
  Restart(server, SIGKILL);
  CheckRenamedList(server);
  client = server.Connect();
  Compact(client);
  Restart(server, SIGTERM);
  CheckRenamedList(server);
}

TEST_CASE("A replica renames its own cold value", "[replication][cold][rename]") {
  const Server primary(AllCold());
  const Server replica(AllCold());
  Replicate(replica, primary);
  Client client = primary.Connect();
  Client reader = replica.Connect();
  WriteLargeList(client);
  AwaitCatchUp(replica, primary);
  for (Client* each : {&client, &reader}) AwaitInfo(*each, "hot_keys", "0");
  RunAll(reader, {"CONFIG RESETSTAT"});
  const int64_t before = InfoNumber(client, "master_repl_offset");
  RenameLargeList(client);
  CHECK(InfoNumber(client, "master_repl_offset") - before < 1000);
  AwaitCatchUp(replica, primary);
  CHECK(InfoNumber(reader, "fetches") == 0);
  CheckRenamedList(replica);
}

TEST_CASE("A cold value can be used as soon as it is renamed", "[persistence][cold][rename]") {
  Server server(Lasting(AllCold()));
  Client client = server.Connect();
  // An unfinished request takes up what memory a few keys would leave.
  Client hog = server.Connect();
  hog.SendBytes("*1\r\n$100000\r\n" + std::string(50'000, 'x'));
  RunAll(client, {"MSET a 1 b 2 c 3", "RPUSH jobs first second"});
  Client waiter = server.Connect();
  BlockIn(waiter, "BLPOP queue 0", client);
  AwaitInfo(client, "hot_keys", "0");

  const std::string script = R"(
      redis.call('RENAME', 'a', 'aside') redis.call('RENAME', 'b', 'a')
      redis.call('RENAME', 'aside', 'b') redis.call('APPEND', 'b', '!')
      return redis.call('MGET', 'a', 'b'))";
  CHECK(client.Call({"EVAL", script, "0"}) == "['2', '1!']");
  RunAll(client, {"MULTI", "RENAME c d", "SET c new", "INCR d"});
  CHECK(client("EXEC") == "[+OK, +OK, :4]");
  RunAll(client, {"RENAME jobs queue"});
  CHECK(waiter.Read() == "['queue', 'first']");

  Restart(server, SIGKILL);
  client = server.Connect();
  CHECK(client("MGET a b c d aside") == "['2', '1!', 'new', '4', nil]");
  CHECK(client("LRANGE queue 0 -1") == "['second']");
}

TEST_CASE("A snapshot has cold values under the names that they had at its start",
          "[persistence][cold][rename]") {
  constexpr int kItems = 2000;
  constexpr size_t kSize = 2000;
  const Server server(Lasting({"--spill-to", "file", "--maxmemory", "1mb"}));
  Client client = server.Connect();
  WriteItems(client, 0, kItems, kSize);
  // Each value moves to the name before its own, so nearly every key is a source and a target.
  std::vector<Command> commands = {{"BGSAVE"}};
  for (int i = 1; i < kItems; ++i) commands.push_back({"RENAME", ItemKey(i), ItemKey(i - 1)});
  PipelineAll(client, commands);
  AwaitInfo(client, "rdb_bgsave_in_progress", "0");
  for (int i = 1; i < kItems; ++i)
    REQUIRE((client.Call({"GET", ItemKey(i - 1)}).text == ItemValue(i, kSize)));

  const TemporaryDirectory directory;
  directory.Write("dump.rdb", ReadFile(server.directory().PathOf("dump.rdb")));
  const Server restored(InDirectory(directory));
  Client reader = restored.Connect();
  ExpectItems(reader, 0, kItems, kSize);
}

}  // namespace
}  // namespace spillway::compat
