// Released entries, idempotent ids and consumers' active times pass through every kind of file and
// link.

#include <string>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "fixtures/rdb_files.h"
#include "fixtures/replication.h"
#include "harness/referees.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

// The ids lie in the future, so that `*` is the same on every server and no message expires.
void WriteModernStream(const Server& server) {
  Client client = server.Connect();
  for (const char* line : {
           "XADD s 9000000000000-0 f v",
           "XCFGSET s IDMP-DURATION 500 IDMP-MAXSIZE 2",
           "XADD s IDMP p first * f v",
           "XADD s IDMP p second * f v",
           "XADD s IDMP p third * f v",
           "XADD s IDMP p third * f v",
           "XADD s IDMPAUTO q * name value other 1",
           "XADD s * f v",
           "XADD s * f v",
           "XADD s * f v",
           "XGROUP CREATE s g 0",
           "XGROUP CREATECONSUMER s g idle",
           "XREADGROUP GROUP g ann STREAMS s >",
           "XNACK s g FATAL IDS 1 9000000000000-3",
           "XNACK s g SILENT IDS 2 9000000000000-1 9000000000000-2",
           "XACKDEL s g ACKED IDS 1 9000000000000-0",
           "XACK s g 9000000000000-5",
           "XTRIM s MAXLEN 1 ACKED",
           "XDELEX s DELREF IDS 1 9000000000000-6",
       }) {
    INFO(line);
    REQUIRE_FALSE(client(line).is_error());
  }
}

// Changes the stream.
void CheckModernStream(const Server& server, std::string_view key = "s") {
  Client client = server.Connect();
  const auto run = [&](std::string_view command, std::string_view rest) {
    return client(fmt::format("{} {} {}", command, key, rest));
  };
  const Reply info = run("XINFO STREAM", "FULL");
  CHECK(info.Field("length") == ":5");
  CHECK(info.Field("idmp-duration") == ":500");
  CHECK(info.Field("idmp-maxsize") == ":2");
  CHECK(info.Field("iids-tracked") == ":3");
  const Reply group = info.Field("groups")[0];
  CHECK(group.Field("pel-count") == ":5");
  CHECK(group.Field("nacked-count") == ":3");
  CHECK(group.Field("consumers")[1].Field("active-time") == ":-1");

  std::string claimed;
  const Reply read = run("XREADGROUP GROUP g bob CLAIM 1000000000000 STREAMS", ">");
  for (const Reply& entry : read[0][1].elements)
    claimed += fmt::format("{}:{} ", entry[0].text.back(), entry[3].text);
  CHECK(claimed == "3:9223372036854775807 1:0 2:0 ");
  CHECK(run("XADD", "IDMP p second * f v") == "'9000000000000-2'");
  CHECK(run("XADD", "IDMPAUTO q * other 1 name value") == "'9000000000000-4'");
  CHECK(run("XADD", "IDMP p first * f v") == "'9000000000000-8'");
}

// A server without XNACK still has every entry, and every pending one.
void CheckModernStreamOnOlder(const Server& server, std::string_view key = "s") {
  Client client = server.Connect();
  CHECK(client(fmt::format("XLEN {}", key)) == ":5");
  CHECK(client(fmt::format("XPENDING {} g", key))[0] == ":5");
}

void CopyByPayload(const Server& from, const Server& to, const std::string& key) {
  const std::string payload = from.Connect()("DUMP s").text;
  REQUIRE(to.Connect().Call({"RESTORE", key, "0", payload}) == "+OK");
}

void Promote(const Server& replica, const Server& primary) {
  AwaitCatchUp(replica, primary);
  REQUIRE(replica.Connect()("REPLICAOF NO ONE") == "+OK");
}

// The stream comes in the full sync, or else as commands. A copy of it always comes as a payload.
void FollowModernStream(const Server& replica, const Server& primary, bool in_full_sync) {
  primary.Connect()("CONFIG SET repl-diskless-sync-delay 0");
  if (in_full_sync) WriteModernStream(primary);
  Replicate(replica, primary);
  if (!in_full_sync) WriteModernStream(primary);
  CopyByPayload(primary, primary, "restored");
  Promote(replica, primary);
  CHECK_THAT(replica.Log(), !Catch::Contains("CRITICAL"));
}

TEST_CASE("A stream keeps its released entries and idempotent ids", "[streams][persistence]") {
  Server server(GENERATE(Lasting(), Lasting(AllCold())));
  WriteModernStream(server);
  Restart(server, SIGKILL);
  CopyByPayload(server, server, "restored");
  Client client = server.Connect();
  CHECK(client("COPY s copy") == ":1");
  const Imported imported(SavedRdb(client));
  Compact(client);
  Restart(server, SIGTERM);
  CHECK(server.Connect()("XINFO STREAM restored").Field("iids-duplicates") == ":1");
  for (const char* key : {"s", "restored", "copy"}) CheckModernStream(server, key);
  CheckModernStream(imported.server);
}

TEST_CASE("Replicas old and new follow a stream with the newest features", "[replication]") {
  const bool in_full_sync = GENERATE(false, true);
  const Server primary;
  const Server spillway;
  const Server redis = RedisForReplication();
  const bool with_redis = GENERATE(false, true);
  if (with_redis && !in_full_sync) Replicate(redis, primary);
  FollowModernStream(spillway, primary, in_full_sync);
  CHECK(spillway.Connect()("XINFO STREAM s").Field("iids-duplicates") == ":1");
  for (const char* key : {"s", "restored"}) CheckModernStream(spillway, key);
  if (!with_redis) return;
  if (in_full_sync) Replicate(redis, primary);
  AwaitCatchUp(redis, primary);
  for (const char* key : {"s", "restored"}) CheckModernStreamOnOlder(redis, key);
  CHECK_THAT(redis.Log(), !Catch::Contains("CRITICAL"));
}

TEST_CASE("Streams pass to and from Redis 8.8 as files", "[referees][streams]") {
  const Server redis = Referees::Redis();
  WriteModernStream(redis);
  Client client = redis.Connect();
  Imported imported(SavedRdb(client));
  const TemporaryDirectory directory;
  directory.Write(kRdbFile, SavedRdb(imported.client));
  const Server back = Referees::Redis({"--dir", directory.path()});
  CopyByPayload(redis, imported.server, "restored");
  CopyByPayload(imported.server, back, "restored");
  for (const char* key : {"s", "restored"}) {
    CHECK(back.Connect()(fmt::format("XINFO STREAM {} FULL", key)).Field("groups").ToString() ==
          client("XINFO STREAM s FULL").Field("groups").ToString());
    CheckModernStream(imported.server, key);
    CheckModernStream(back, key);
  }
}

TEST_CASE("Streams are imported from Redis 8.8's append-only file", "[referees][streams]") {
  const TemporaryDirectory directory;
  Server redis = Referees::Redis(
      {"--dir", directory.path(), "--appendonly", "yes", "--aof-use-rdb-preamble", "no"});
  WriteModernStream(redis);
  if (GENERATE(false, true)) {
    Client client = redis.Connect();
    client("BGREWRITEAOF");
    AwaitInfo(client, "aof_rewrite_in_progress", "0");
  }
  redis.Stop();
  CheckModernStream(Server(Lasting(InDirectory(directory))));
}

TEST_CASE("Streams replicate to and from Redis 8.8, and to Valkey", "[referees][streams]") {
  const bool in_full_sync = GENERATE(false, true);
  const Server spillway;
  SECTION("from Redis") {
    FollowModernStream(spillway, Referees::Redis(), in_full_sync);
    for (const char* key : {"s", "restored"}) CheckModernStream(spillway, key);
  }
  SECTION("to Redis") {
    const Server redis = Referees::Redis();
    FollowModernStream(redis, spillway, in_full_sync);
    CHECK(redis.Connect()("XINFO STREAM s").Field("iids-duplicates") == ":1");
    for (const char* key : {"s", "restored"}) CheckModernStream(redis, key);
  }
  SECTION("to Valkey") {
    const Server valkey = Referees::Valkey();
    FollowModernStream(valkey, spillway, in_full_sync);
    for (const char* key : {"s", "restored"}) CheckModernStreamOnOlder(valkey, key);
  }
}

}  // namespace
}  // namespace spillway::compat
