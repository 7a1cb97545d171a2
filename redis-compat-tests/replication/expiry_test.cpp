// Keys and fields whose time passes between a write and the moment that a replica gets it.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/replication.h"
#include "harness/frozen.h"
#include "harness/info.h"
#include "harness/referees.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

// Waits until what was given this TTL before the call has expired.
void OutlastTtl(const std::string& ttl) {
  const Server clock;
  Client client = clock.Connect();
  client.Call({"SET", "clock", "", "PX", ttl});
  REQUIRE(WaitUntil([&] { return client("EXISTS clock") == ":0"; }));
}

// The primary is stopped in the middle of its snapshot, until the keys have expired.
void CheckExpiryDuringFullSync(const Server& primary, const Server& replica) {
  constexpr int kKeys = 20;
  const std::string ttl = "2500";
  Client writer = primary.Connect();
  PipelineAll(writer, Ballast(100));
  std::vector<Command> sources;
  std::vector<Command> rescues;
  Command names = {"MGET"};
  for (int i = 0; i < kKeys; ++i) {
    const auto key = [&](const char* prefix) { return fmt::format("{}:{}", prefix, i); };
    for (const char* prefix : {"copied", "renamed", "moved", "left"})
      sources.push_back({"SET", key(prefix), std::string(2000, 'v'), "PX", ttl});
    rescues.insert(rescues.end(), {{"COPY", key("copied"), key("copy")},
                                   {"PERSIST", key("copy")},
                                   {"RENAME", key("renamed"), key("new")},
                                   {"PERSIST", key("new")},
                                   {"MOVE", key("moved"), "1"},
                                   {"SELECT", "1"},
                                   {"PERSIST", key("moved")},
                                   {"SELECT", "0"}});
    names.insert(names.end(), {key("copied"), key("copy"), key("new"), key("moved"), key("left")});
  }
  PipelineAll(writer, sources);
  replica.Connect().Call({"REPLICAOF", "127.0.0.1", std::to_string(primary.port())});
  AwaitInfo(writer, "sync_full", "1");
  writer.Pipeline(rescues);
  {
    const Frozen frozen(primary);
    OutlastTtl(ttl);
  }
  writer.Call(names);
  AwaitLink(replica);
  AwaitCatchUp(replica, primary);
  Client reader = replica.Connect();
  const std::vector<Command> reads = {names, {"DBSIZE"}, {"SELECT", "1"}, names};
  CHECK((reader.Pipeline(reads) == writer.Pipeline(reads)));
  CHECK(writer.Info("sync_full") == "1");
}

void CheckFieldsOnLaggingReplica(const Server& replica) {
  const std::string ttl = "1500";
  const Server primary;
  Replicate(replica, primary);
  Client writer = primary.Connect();
  {
    const Frozen frozen(replica);
    RunAll(writer,
           {"MULTI", "HSET hash kept 1 later 2 counted 3 gone 4",
            "HPEXPIRE hash " + ttl + " FIELDS 4 kept later counted gone", "COPY hash copy",
            "HPERSIST copy FIELDS 1 gone", "HINCRBY hash counted 1",
            "HPERSIST hash FIELDS 2 kept counted", "HEXPIRE hash 999 FIELDS 1 later", "EXEC"});
    OutlastTtl(ttl);
  }
  CHECK(writer("HMGET hash kept later counted gone") == "['1', '2', '4', nil]");
  CHECK(writer("HGETALL copy") == "['gone', '4']");
  AwaitCatchUp(replica, primary);
  Client reader = replica.Connect();
  for (const char* line : {"HMGET hash kept later counted gone", "HGETALL copy",
                           "HPEXPIRETIME hash FIELDS 4 kept later counted gone"}) {
    CHECK(reader(line) == writer(line));
  }
}

TEST_CASE("A key that expires during a full sync still reaches the replica", "[replication]") {
  const auto [to_redis, cold] =
      GENERATE(table<bool, bool>({{true, false}, {false, false}, {false, true}}));
  CAPTURE(to_redis, cold);
  CheckExpiryDuringFullSync(Server(cold ? AllCold() : Flags()), EitherServer(to_redis));
}

TEST_CASE("A replica that lags keeps a field whose TTL was removed in time", "[replication]") {
  CheckFieldsOnLaggingReplica(Server());
}

TEST_CASE("Redis 8 and Valkey keep what expires on its way to them", "[replication][referees]") {
  const bool valkey = GENERATE(false, true);
  CAPTURE(valkey);
  const auto start = valkey ? Referees::Valkey : Referees::Redis;
  CheckExpiryDuringFullSync(Server(), start({}));
  CheckFieldsOnLaggingReplica(start({}));
}

}  // namespace
}  // namespace spillway::compat
