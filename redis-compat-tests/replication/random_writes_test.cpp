// Random commands of every family pass from and to real Redis, whose DEBUG DIGEST is the judge.

#include <algorithm>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "fixtures/replication.h"
#include "harness/info.h"
#include "harness/run_settings.h"
#include "replication/random_writer.h"

namespace spillway::compat {
namespace {

// One end of each link here is Debian's Redis 7.0.
std::vector<std::string> UnsuitableForRedis70() {
  return {
      // It has no arrays.
      "ar*",
      // It has no TTLs for hash fields.
      "hexpire*",
      "hpexpire*",
      "h[gs]etex * [ep]x*",
      // It has no pending entries without an owner, and no idempotent producers.
      "xnack *",
      "xcfgset *",
      "xidmprecord *",
      "xadd * idmp*",
      // It can remove an entry from behind a pending one only by XDEL, which leaves a mark.
      "x[at][dr]* acked *",
      // It takes a timeout that overflows, and then blocks.
      "xread* block 922337203685477580? *",
      // It takes an id below that of a deleted entry. Generated entries have ids up to 5-*.
      "xsetid * [0-5]-*",
      // In runs that change this limit, it at times aborts on reading a stream.
      "config set stream-node-max-bytes *",
  };
}

// The digest leaves out expiry times' values, functions, and a stream's groups and counters.
// Consumers' times are each server's own. So is a group's count of entries read, which Redis does
// not replicate.
std::vector<std::string> DescribeRedis(const Server& redis) {
  Client client = redis.Connect();
  std::vector<std::string> lines = {client("DEBUG DIGEST").text};
  for (const Reply& library : client("FUNCTION LIST WITHCODE").elements)
    lines.push_back(library.ToString());
  for (int db = 0; db < 16; ++db) {
    client.Call({"SELECT", std::to_string(db)});
    for (const std::string& key : client("KEYS *").Texts()) {
      std::string line =
          fmt::format("{} {} {} {}", db, key, client.Call({"DEBUG", "DIGEST-VALUE", key})[0].text,
                      client.Call({"PEXPIRETIME", key}).text);
      if (const Reply stream = client.Call({"XINFO", "STREAM", key, "FULL"}); !stream.is_error()) {
        for (const char* field : {"last-generated-id", "max-deleted-entry-id", "entries-added"})
          line += " " + stream.Field(field).text;
        for (const Reply& group : stream.Field("groups").elements) {
          for (const char* field : {"name", "last-delivered-id", "pending"})
            line += group.Field(field).ToString();
        }
      }
      lines.push_back(std::move(line));
    }
  }
  std::ranges::sort(lines);
  return lines;
}

void CheckSameData(const Server& copy, const Server& original) {
  CheckDescriptionsAgree([&] { return DescribeRedis(copy); },
                         [&] { return DescribeRedis(original); });
}

// Through a Redis that loads the server's RDB file.
void CheckRdbHolds(const Server& server, const Server& original) {
  const auto describe_rdb = [&] {
    const TemporaryDirectory directory;
    REQUIRE(server.Connect()("SAVE") == "+OK");
    directory.Write("dump.rdb", ReadFile(server.directory().PathOf("dump.rdb")));
    return DescribeRedis(RedisForReplication({"--dir", directory.path()}));
  };
  CheckDescriptionsAgree(describe_rdb, [&] { return DescribeRedis(original); });
}

const size_t kCommandsPerStage = ChosenCommandCount(15'000) / 3;

TEST_CASE("Data passes from Redis through Spillway to Redis unchanged", "[replication]") {
  const auto [diskless, flags] =
      GENERATE(table<std::string, Flags>({{"yes", {}}, {"no", Lasting(AllCold())}}));
  CAPTURE(diskless, flags);
  const Flags backlog = {"--repl-backlog-size", "64mb"};
  const Server first =
      RedisForReplication({"--repl-diskless-sync", diskless, backlog[0], backlog[1]});
  const Server middle(flags);
  const Server last = RedisForReplication();
  middle.Connect().Call({"CONFIG", "SET", "repl-backlog-size", backlog[1]});
  RandomWriter writer(first, FamiliesWithChance(), UnsuitableForRedis70());
  const auto write_and_compare = [&] {
    for (size_t done = 0; done < kCommandsPerStage; done += 500) {
      writer.Write(500);
      AwaitCatchUp(last, first);
      CheckSameData(last, first);
    }
    // The last got the first's very bytes, so only an RDB file shows what the middle has made of
    // them.
    CheckRdbHolds(middle, first);
  };
  writer.Write(kCommandsPerStage);
  ReplicateUnderWrites(middle, first, writer);
  ReplicateUnderWrites(last, middle, writer);
  write_and_compare();

  CHECK(middle.Connect()("CLIENT KILL TYPE master") == ":1");
  CHECK(middle.Connect()("CLIENT KILL TYPE replica") == ":1");
  write_and_compare();
  INFO(middle.Log());
  for (const Server* primary : {&first, &middle}) {
    CHECK(InfoOf(*primary, "sync_full") == "1");
    CHECK(InfoOf(*primary, "sync_partial_ok") == "1");
  }
}

TEST_CASE("Redis and Spillway follow what Spillway makes of random commands", "[replication]") {
  const Flags flags = GENERATE(Flags(), Lasting(AllCold()));
  CAPTURE(flags);
  const Server primary(flags);
  const Server redis = RedisForReplication();
  const Server spillway;
  primary.Connect()("CONFIG SET repl-backlog-size 64mb");
  RandomWriter writer(primary, FamiliesWithChance(), UnsuitableForRedis70());
  writer.Write(kCommandsPerStage);
  ReplicateUnderWrites(redis, primary, writer);
  ReplicateUnderWrites(spillway, primary, writer);
  for (size_t done = 0; done < 2 * kCommandsPerStage; done += 1000) {
    if (done == 1000) CHECK(primary.Connect()("CLIENT KILL TYPE replica") == ":2");
    writer.Write(1000);
    for (const Server* replica : {&redis, &spillway}) AwaitCatchUp(*replica, primary);
    for (const Server* server : {&primary, &spillway}) CheckRdbHolds(*server, redis);
  }
  INFO(spillway.Log());
  CHECK(InfoOf(primary, "sync_full") == "2");
  CHECK(InfoOf(primary, "sync_partial_ok") == "2");
  CHECK_THAT(redis.Log(), !Catch::Contains("CRITICAL"));
}

}  // namespace
}  // namespace spillway::compat
