// What a primary does for its replicas: WAIT, limits, the backlog, and changes of role.

#include <future>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/items.h"
#include "fixtures/replication.h"
#include "harness/frozen.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

TEST_CASE("WAIT counts the replicas that have the write", "[replication]") {
  const Server primary;
  const Server ours;
  const Server redis = RedisForReplication();
  for (const Server* replica : {&ours, &redis}) Replicate(*replica, primary);
  Client client = primary.Connect();
  client("SET key 1");
  CHECK(client("WAIT 2 0") == ":2");
  CHECK(client("ROLE")[2].elements.size() == 2);
  CHECK(ours.Connect()("ROLE")[3] == "'connected'");
  {
    const Frozen frozen(ours);
    client("SET key 2");
    CHECK(client("WAIT 1 0") == ":1");
    CHECK(client("WAIT 2 20") == ":1");
    client.Send("WAIT 2 0");
    CHECK(client.IsSilent());
  }
  CHECK(client.Read() == ":2");
  CHECK(ours.Connect()("GET key") == "'2'");
}

TEST_CASE("min-replicas-to-write refuses writes until a replica is there", "[replication]") {
  const Server primary({"--min-replicas-to-write", "1"});
  Client client = primary.Connect();
  const std::string refusal = "-NOREPLICAS Not enough good replicas to write.";
  CHECK(client("SET key 1") == refusal);
  CHECK(client("GET key") == "nil");
  Server replica;
  Replicate(replica, primary);
  CHECK(WaitUntil([&] { return client("SET key 1") == "+OK"; }));
  replica.Stop();
  CHECK(WaitUntil([&] { return client("SET key 2") == refusal; }));
}

TEST_CASE("A replica that falls too far behind is dropped, and syncs anew", "[replication]") {
  const Server primary({"--client-output-buffer-limit", "replica 2mb 0 0"});
  const Server replica;
  Replicate(replica, primary);
  Client client = primary.Connect();
  int written = 0;
  for (const Frozen frozen(replica); client.Info("connected_slaves") == "1"; written += 100) {
    REQUIRE(written < 10'000);
    WriteItems(client, written, written + 100, 10'000);
  }
  CHECK_THAT(primary.Log(), Contains("further behind than client-output-buffer-limit"));
  AwaitInfo(client, "sync_partial_err", "1");
  AwaitCatchUp(replica, primary);
  Client reader = replica.Connect();
  ExpectItems(reader, 0, written, 10'000);
  CHECK(WaitUntil([&] { return InfoNumber(client, "repl_backlog_histlen") < 1'200'000; }));
}

TEST_CASE("A silent link is closed, and a backlog with no replica is freed", "[replication]") {
  const Flags quick = {"--repl-timeout",     "1", "--repl-ping-replica-period", "1",
                       "--repl-backlog-ttl", "1"};
  const Server primary(quick);
  const Server replica(quick);
  Replicate(replica, primary);
  Client client = GENERATE(true, false) ? primary.Connect() : replica.Connect();
  const bool is_primary = client.Info("role") == "master";
  const Frozen frozen(is_primary ? replica : primary);
  AwaitInfo(client, is_primary ? "repl_backlog_active" : "master_link_status",
            is_primary ? "0" : "down");
  CHECK(client.Info("connected_slaves") == "0");
}

TEST_CASE("After a promotion the others continue without a full sync", "[replication]") {
  const bool promotes_redis = GENERATE(false, true);
  const Server first;
  const Server second = EitherServer(promotes_redis);
  const Server third = EitherServer(!promotes_redis);
  for (const Server* replica : {&second, &third}) Replicate(*replica, first);
  Client client = first.Connect();
  RunAll(client, {"SELECT 3", "SET before 1"});
  for (const Server* replica : {&second, &third}) AwaitCatchUp(*replica, first);
  Client waiter = first.Connect();
  BlockIn(waiter, "BLPOP list 0", client);
  client("CLIENT PAUSE 30000 WRITE");  // which stops pings too

  second.Connect().Pipeline({{"REPLICAOF", "no", "one"}, {"SET", "after", "2"}});
  for (const Server* replica : {&first, &third}) Replicate(*replica, second);
  client("CLIENT UNPAUSE");
  CHECK_THAT(waiter.ReadUntilClosed(), Catch::StartsWith("-UNBLOCKED"));
  for (const Server* replica : {&first, &third}) {
    AwaitCatchUp(*replica, second);
    const auto replies =
        replica->Connect().Pipeline({{"GET", "after"}, {"SELECT", "3"}, {"GET", "before"}});
    CHECK(replies[0].text + replies[2].text == "21");
  }
  CHECK(InfoOf(second, "sync_full") == "0");
}

TEST_CASE("FAILOVER trades places and loses no write", "[replication]") {
  const auto [from_redis, to_redis] =
      GENERATE(table<bool, bool>({{false, false}, {false, true}, {true, false}}));
  const Server first = EitherServer(from_redis);
  const Server second = EitherServer(to_redis);
  Replicate(second, first);
  Client client = first.Connect();
  RunAll(client, {"SET counter 0", "WAIT 1 0"});
  auto last_count = std::async(std::launch::async, [&] {
    Client writer = first.Connect();
    Reply last = writer("INCR counter");
    for (Reply reply = last; !reply.is_error(); reply = writer("INCR counter")) last = reply;
    return last.text;
  });
  REQUIRE(WaitUntil([&] { return client("GET counter") != "'0'"; }));
  CHECK(client("FAILOVER") == "+OK");
  const std::string count = last_count.get();
  AwaitInfo(client, "master_failover_state", "no-failover");
  CHECK(second.Connect()("GET counter").text == count);
  CHECK(second.Connect()("SET after 1") == "+OK");
  AwaitCatchUp(first, second);
  CHECK(client("GET after") == "'1'");
  CHECK(InfoOf(second, "sync_full") == "0");
}

TEST_CASE("A FAILOVER that cannot finish lets writes go on", "[replication]") {
  const Server primary;
  const Server replica;
  Replicate(replica, primary);
  Client client = primary.Connect();
  Client writer = primary.Connect();
  const Frozen frozen(replica);
  client("SET key 1");
  SECTION("at its timeout") { CHECK(client("FAILOVER TIMEOUT 10") == "+OK"); }
  SECTION("when it is aborted") {
    CHECK(client(fmt::format("FAILOVER TO 127.0.0.1 {} FORCE TIMEOUT 10", replica.port())) ==
          "+OK");
    AwaitInfo(client, "master_failover_state", "failover-in-progress");
    CHECK(client("REPLICAOF no one") == "-ERR REPLICAOF not allowed while failing over.");
    CHECK(client("FAILOVER ABORT") == "+OK");
  }
  CHECK(writer("SET key 2") == "+OK");
  CHECK(client.Info("role") == "master");
}

TEST_CASE("A primary that stops waits for its replica", "[replication]") {
  Server primary;
  const Server replica;
  Replicate(replica, primary);
  Client client = primary.Connect();
  {
    const Frozen frozen(replica);
    WriteItems(client, 0, 2000, 10'000);
    kill(primary.pid(), SIGTERM);
    REQUIRE(ComesToLog(primary, "shutting down"));
  }
  CHECK(primary.WaitForExit() == 0);
  Client reader = replica.Connect();
  ExpectItems(reader, 0, 2000, 10'000);
}

TEST_CASE("A shutdown that waits for a replica can be called off or hurried", "[replication]") {
  Server primary({"--shutdown-timeout", "1000"});
  const Server replica;
  Replicate(replica, primary);
  kill(replica.pid(), SIGSTOP);
  Client writer = primary.Connect();
  RunAll(writer, {"SET k 1"});
  Client stopper = primary.Connect();
  BlockIn(stopper, "SHUTDOWN", writer);
  writer.Send("SET k 2");
  CHECK(primary.Connect()("GET k") == "'1'");
  CHECK(primary.Connect()("SHUTDOWN ABORT") == "+OK");
  CHECK(stopper.Read() == "-ERR Errors trying to SHUTDOWN. Check logs.");
  CHECK(writer.Read() == "+OK");
  CHECK(writer("SHUTDOWN ABORT") == "-ERR No shutdown in progress.");

  BlockIn(stopper, "SHUTDOWN", writer);
  SECTION("by NOW") { writer.Send("SHUTDOWN NOW"); }
  SECTION("by a signal") { kill(primary.pid(), SIGTERM); }
  SECTION("by the replica's catching up") { kill(replica.pid(), SIGCONT); }
  CHECK(primary.WaitForExit() == 0);
  kill(replica.pid(), SIGCONT);
}

TEST_CASE("A value that gets another name is not sent again", "[replication]") {
  const Server primary;
  const Server replica = EitherServer(GENERATE(true, false));
  Replicate(replica, primary);
  Client client = primary.Connect();
  client.Call({"RPUSH", "a", std::string(100'000, 'x')});
  const int64_t before = InfoNumber(client, "master_repl_offset");
  RunAll(client, {"EXPIRE a 1000", "SET b old", "RENAME a b", "COPY b c DB 3", "MOVE b 2"});
  CHECK(InfoNumber(client, "master_repl_offset") - before < 1000);
  AwaitCatchUp(replica, primary);
  Client reader = replica.Connect();
  CHECK(reader("DBSIZE") == ":0");
  for (const auto& [db, key] : {std::pair{"2", "b"}, {"3", "c"}}) {
    reader.Call({"SELECT", db});
    CHECK(reader.Call({"LINDEX", key, "0"}).text.size() == 100'000);
    CHECK(reader.Call({"TTL", key}).integer() > 500);
  }
}

TEST_CASE("WAIT counts no replica that has yet to load its RDB file", "[replication]") {
  const Server primary;
  Client client = primary.Connect();
  RunAll(client, {"SET k v"});
  Client replica = primary.Connect();
  replica.Send("PSYNC ? -1");
  REQUIRE(WaitUntil([&] { return client("INFO").text.find("state=online") != std::string::npos; }));
  CHECK(client("WAIT 1 20") == ":0");
  replica.Send("REPLCONF ACK 0");
  CHECK(client("WAIT 1 0") == ":1");
}

TEST_CASE("A replica that has acknowledged nothing is shown at offset zero", "[replication]") {
  const Server primary = EitherServer(GENERATE(true, false));
  Client client = primary.Connect();
  Client replica = primary.Connect();
  replica.Send("PSYNC ? -1");
  AwaitInfo(client, "connected_slaves", "1");
  CHECK_THAT(client.Info("slave0"), Contains(",offset=0,"));
}

}  // namespace
}  // namespace spillway::compat
