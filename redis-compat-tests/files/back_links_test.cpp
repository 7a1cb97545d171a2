// Listpack items of the sizes whose back links differ between servers, on every way in and out.

#include <algorithm>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "fixtures/items.h"
#include "fixtures/peers.h"
#include "fixtures/rdb_bytes.h"
#include "fixtures/rdb_files.h"
#include "fixtures/replication.h"
#include "harness/project.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

// Keeps even the longest items in listpacks.
const Flags kPacksEverything = {"--hash-max-listpack-value", "10mb", "--zset-max-listpack-value",
                                "10mb"};

void WriteBoundaryItems(const Server& server) {
  Client client = server.Connect();
  client("CONFIG SET set-max-listpack-value 10000000");  // Redis 7.0 has no such sets
  for (const size_t size : {16'377, 16'378, 16'379, 2'097'146}) {
    const std::string text = ItemValue(1, size);
    const std::string id = fmt::format("{}-1", size);
    PipelineAll(client, {{"XADD", "stream", id, "f", text, "ok", "y"}});
    if (size > 20'000) continue;
    PipelineAll(client, {{"XADD", "names", id, text, "v", "ok", "y"},
                         {"RPUSH", "list", text, "ok"},
                         {"SADD", "set", text, "ok" + id},
                         {"HSET", "hash", text, text, "ok" + id, "y"},
                         {"ZADD", "zset", "1", text, "2", "ok" + id}});
  }
  RunAll(client, {"XGROUP CREATE stream g 0", "XREADGROUP GROUP g c COUNT 3 STREAMS stream >",
                  "XDEL stream 16379-1", "XSETID stream 9000000-0"});
}

// Servers walk a listpack backwards by its back links, so the streams are read both ways.
std::string BoundaryItemsOf(const Server& server) {
  Client client = server.Connect();
  std::string all;
  for (const char* line :
       {"XRANGE stream - +", "XREVRANGE stream + -", "XRANGE names - +", "XREVRANGE names + -",
        "XPENDING stream g", "LRANGE list 0 -1", "ZRANGE zset 0 -1"}) {
    all += fmt::format("{}: {}\n", line, std::hash<std::string>()(client(line).ToString()));
  }
  for (const char* line : {"SMEMBERS set", "HGETALL hash"}) {
    std::vector<std::string> texts = client(line).Texts();
    std::ranges::sort(texts);
    all += fmt::format("{}: {}\n", line, std::hash<std::string>()(Encode(texts)));
  }
  const Reply stream = client("XINFO STREAM stream");
  for (const char* field : {"last-generated-id", "max-deleted-entry-id", "entries-added"})
    all += fmt::format("{}: {}\n", field, stream.Field(field).text);
  return all;
}

std::string BoundaryItemsOfRdb(PeerKind peer, std::string_view rdb_file) {
  const TemporaryDirectory directory;
  directory.Write(kRdbFile, rdb_file);
  return BoundaryItemsOf(StartPeer(peer, InDirectory(directory)));
}

void CopyByPayloads(const Server& from, const Server& to) {
  Client source = from.Connect();
  Client target = to.Connect();
  for (const std::string& key : source("KEYS *").Texts())
    PipelineAll(target, {{"RESTORE", key, "0", source.Call({"DUMP", key}).text, "REPLACE"}});
}

std::string RdbOf(const Server& server) {
  Client client = server.Connect();
  return SavedRdb(client);
}

void CheckBoundaryItemsComeAndReturn(PeerKind kind) {
  const Server peer = StartPeer(kind, kPacksEverything);
  WriteBoundaryItems(peer);
  const std::string expected = BoundaryItemsOf(peer);

  SECTION("by an RDB file, across restarts and Spillway's own RDB files") {
    Imported imported(RdbOf(peer), kRdbFile, Lasting());
    CHECK(BoundaryItemsOf(imported.server) == expected);
    Restart(imported.server, SIGKILL);
    const Imported again(RdbOf(imported.server));
    CHECK(BoundaryItemsOfRdb(kind, RdbOf(again.server)) == expected);
    CopyByPayloads(again.server, peer);
    CHECK(BoundaryItemsOf(peer) == expected);
  }
  SECTION("by an append-only file's preamble") {
    const Imported imported(RdbOf(peer) + Encode({"SET", "k", "v"}), "appendonly.aof");
    CHECK(BoundaryItemsOf(imported.server) == expected);
    CHECK(BoundaryItemsOfRdb(kind, RdbOf(imported.server)) == expected);
  }
  SECTION("by a full sync, along a chain") {
    const Server first;
    const Server second;
    Replicate(first, peer);
    Replicate(second, first);
    CHECK(BoundaryItemsOf(second) == expected);
    CHECK(BoundaryItemsOfRdb(kind, RdbOf(second)) == expected);
  }
  SECTION("by RESTORE") {
    Server server(Lasting());
    CopyByPayloads(peer, server);
    CHECK(BoundaryItemsOf(server) == expected);
    Restart(server, SIGKILL);
    CHECK(BoundaryItemsOfRdb(kind, RdbOf(server)) == expected);
  }
}

// The data comes from a server with the other form, which must not count where the peer is known.
void CheckBoundaryItemsSuit(PeerKind kind) {
  const Server maker;
  WriteBoundaryItems(maker);
  const std::string expected = BoundaryItemsOf(maker);
  Imported imported(
      rdb::File(10, rdb::Byte(250) + rdb::String("redis-ver") +
                        rdb::String(kind == PeerKind::kDebianRedis ? "8.8.0" : "7.0.15")),
      kRdbFile, Lasting());
  Server& server = imported.server;
  WriteBoundaryItems(server);
  const Server peer = StartPeer(kind);

  SECTION("a replica") {
    Replicate(peer, server);
    CHECK(BoundaryItemsOf(peer) == expected);
    RunAll(imported.client, {"FLUSHALL"});
    CopyByPayloads(maker, server);
    AwaitCatchUp(peer, server);
    CHECK(BoundaryItemsOf(peer) == expected);
    CHECK(InfoOf(server, "sync_full") == "1");
  }
  SECTION("the target of MIGRATE") {
    Client theirs = peer.Connect();
    RunAll(theirs, {GENERATE("PING", "ACL SETUSER default -info")});
    CHECK(imported.client(
              fmt::format("MIGRATE 127.0.0.1 {} '' 0 20000 KEYS stream names list set hash zset",
                          peer.port())) == "+OK");
    CHECK(BoundaryItemsOf(peer) == expected);
  }
  SECTION("the target of an export") {
    server.Stop();
    const std::string path = imported.directory.PathOf("out.rdb");
    REQUIRE(RunProgram({ToolProgram(), "export", "--target", TargetName(kind),
                        imported.directory.PathOf(kDataFile), path})
                .status == 0);
    CHECK(BoundaryItemsOfRdb(kind, ReadFile(path)) == expected);
  }
}

TEST_CASE("Items with padded back links come and return", "[files][back-links]") {
  CheckBoundaryItemsComeAndReturn(PeerKind::kDebianRedis);
}

TEST_CASE("Items with shortest back links come and return", "[referees][back-links]") {
  CheckBoundaryItemsComeAndReturn(GENERATE(PeerKind::kRedis8, PeerKind::kValkey9));
}

TEST_CASE("A known peer that pads back links gets them so", "[files][back-links]") {
  CheckBoundaryItemsSuit(PeerKind::kDebianRedis);
}

TEST_CASE("A known peer that does not pad back links gets them so", "[referees][back-links]") {
  CheckBoundaryItemsSuit(GENERATE(PeerKind::kRedis8, PeerKind::kValkey9));
}

TEST_CASE("Data with no origin is written for today's servers", "[referees][back-links]") {
  const Server server;
  WriteBoundaryItems(server);
  CHECK(BoundaryItemsOfRdb(GENERATE(PeerKind::kRedis8, PeerKind::kValkey9), RdbOf(server)) ==
        BoundaryItemsOf(server));
}

TEST_CASE("Replicas with both forms of back links follow one stream", "[referees][back-links]") {
  const Server maker;
  WriteBoundaryItems(maker);
  const Server primary;
  const Server old_redis = StartPeer(PeerKind::kDebianRedis);
  const Server redis = StartPeer(PeerKind::kRedis8);
  const Server valkey = StartPeer(PeerKind::kValkey9);
  const Server spillway;
  const std::vector replicas = {&old_redis, &redis, &valkey, &spillway};
  for (const Server* replica : replicas) Replicate(*replica, primary);
  CopyByPayloads(maker, primary);
  for (const Server* replica : replicas) {
    AwaitCatchUp(*replica, primary);
    CHECK(BoundaryItemsOf(*replica) == BoundaryItemsOf(maker));
  }
  CHECK(InfoOf(primary, "sync_full") == "4");
}

}  // namespace
}  // namespace spillway::compat
