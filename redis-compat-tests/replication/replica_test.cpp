// What the clients of a replica see, and what it does when things go wrong.

#include <filesystem>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/items.h"
#include "fixtures/replication.h"
#include "fixtures/scripting.h"
#include "fixtures/tls.h"
#include "harness/mock_peer.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

struct ReplicaFixture {
  ReplicaFixture() { Replicate(replica, primary); }

  void Write(const std::vector<std::string>& lines) {
    RunAll(writer, lines);
    AwaitCatchUp(replica, primary);
  }

  Server primary;
  Server replica;
  Client writer = primary.Connect();
  Client reader = replica.Connect();
};

TEST_CASE("A replica answers its clients as one of Redis's does", "[replication]") {
  const Server primary = RedisForReplication();
  primary.Connect()("SET key value");
  const Server ours;
  const Server theirs = RedisForReplication();
  for (const Server* replica : {&ours, &theirs}) Replicate(*replica, primary);
  Client client = ours.Connect();
  Client reference = theirs.Connect();
  for (const std::string& line :
       std::vector<std::string>{"GET key",
                                "SET key other",
                                "FLUSHALL",
                                "MULTI",
                                "GET key",
                                "DEL key",
                                "EXEC",
                                "WAIT 1 1",
                                "PUBLISH channel message",
                                "FAILOVER",
                                R"x(EVAL "return redis.call('get', 'key')" 0)x",
                                R"x(EVAL "return redis.call('del', 'key')" 0)x",
                                R"(EVAL "#!lua flags=no-writes\nreturn 1" 0)",
                                fmt::format("REPLICAOF 127.0.0.1 {}", primary.port()),
                                "REPLICAOF host port",
                                "CONFIG SET replica-read-only no",
                                "SET own 1",
                                "INCR own",
                                "CONFIG GET replicaof",
                                "CONFIG SET replica-serve-stale-data no masterauth wrong",
                                "CLIENT KILL TYPE master",
                                "GET key",
                                "PING",
                                "PSYNC ? -1",
                                "REPLICAOF no one",
                                "MGET key own",
                                "CONFIG GET replicaof"}) {
    CAPTURE(line);
    CHECK(client(line) == reference(line));
    if (line == "CLIENT KILL TYPE master") AwaitInfo(client, "master_link_status", "down");
  }
}

TEST_CASE_METHOD(ReplicaFixture, "A replica hides expired keys until its primary deletes them",
                 "[replication]") {
  CHECK(replica.ConnectResp3()("HELLO").Field("role") == "'replica'");
  writer.Pipeline({{"SET", "key", "value", "PX", "300"},
                   {"HSET", "hash", "brief", "1", "kept", "2"},
                   {"HSET", "gone", "brief", "1"},
                   {"HPEXPIRE", "hash", "300", "FIELDS", "1", "brief"},
                   {"HPEXPIRE", "gone", "300", "FIELDS", "1", "brief"},
                   {"CLIENT", "PAUSE", "30000", "WRITE"}});
  AwaitCatchUp(replica, primary);
  REQUIRE(WaitUntil([&] { return reader("EXISTS key gone") == ":0"; }));
  CHECK(reader("HGETALL hash") == "['kept', '2']");
  CHECK(reader("KEYS k*") == "[]");
  CHECK(reader("DBSIZE") == ":3");
  writer("CLIENT UNPAUSE");
  CHECK(WaitUntil([&] { return reader("DBSIZE") == ":1"; }));
  CHECK(reader.Info("expired_keys") == "0");
}

TEST_CASE_METHOD(ReplicaFixture, "A replica that lags keeps a key whose TTL was removed in time",
                 "[replication]") {
  kill(replica.pid(), SIGSTOP);
  writer.Pipeline({{"MULTI"},
                   {"SET", "key", "a", "PX", "1"},
                   {"APPEND", "key", "b"},
                   {"PERSIST", "key"},
                   {"EXEC"},
                   {"SET", "clock", "x", "PX", "5"}});
  CHECK(WaitUntil([&] { return writer("EXISTS clock") == ":0"; }));
  kill(replica.pid(), SIGCONT);
  AwaitCatchUp(replica, primary);
  CHECK(reader("GET key") == "'ab'");
}

TEST_CASE_METHOD(ReplicaFixture, "A replica's subscribers, trackers and waiters hear of changes",
                 "[replication]") {
  Client subscriber = replica.Connect();
  Client tracker = replica.ConnectResp3();
  Client waiter = replica.Connect();
  subscriber("SUBSCRIBE news");
  RunAll(tracker, {"CLIENT TRACKING on", "GET key"});
  BlockIn(waiter, "XREAD BLOCK 0 STREAMS stream $", reader);
  Write({"PUBLISH news hello", "SET key 1", "XADD stream 1-1 f v"});
  CHECK(subscriber.Read() == "['message', 'news', 'hello']");
  CHECK(tracker.Read() == ">['invalidate', ['key']]");
  CHECK(waiter.Read() == "[['stream', [['1-1', ['f', 'v']]]]]");
}

TEST_CASE_METHOD(ReplicaFixture, "A replica neither evicts nor refuses what its primary holds",
                 "[replication]") {
  reader("CONFIG SET maxmemory 1mb maxmemory-policy allkeys-lru");
  WriteItems(writer, 0, 2000, 2000);
  AwaitCatchUp(replica, primary);
  ExpectItems(reader, 0, 2000, 2000);
}

TEST_CASE_METHOD(ReplicaFixture, "A replica whose data has strayed takes a full sync",
                 "[replication]") {
  Write({"RPUSH list a"});
  RunAll(reader, {"CONFIG SET replica-read-only no", "SET list text"});
  RunAll(reader, {"CONFIG SET replica-read-only yes"});
  Write({"RPUSH list b"});
  AwaitInfo(writer, "sync_full", "2");
  AwaitCatchUp(replica, primary);
  CHECK(reader("LRANGE list 0 -1") == "['a', 'b']");
  CHECK_THAT(replica.Log(), Contains("one of its commands failed: WRONGTYPE"));
}

TEST_CASE("A count that a replica of Redis's has cached does not outlive a change",
          "[replication]") {
  const Server primary;
  const Server replica = RedisForReplication();
  Replicate(replica, primary);
  for (int count = 1; count <= 3; ++count) {
    primary.Connect().Call({"PFADD", "counter", std::to_string(count)});
    AwaitCatchUp(replica, primary);
    CHECK(replica.Connect()("PFCOUNT counter").integer() == count);
  }
}

TEST_CASE("A full sync replaces keys and functions, despite renamed commands", "[replication]") {
  const Server primary;
  Server replica(Lasting({"--rename-command", "flushall", "", "--rename-command", "flushdb", ""}));
  primary.Connect().Pipeline(
      {{"SET", "new", "1"}, {"FUNCTION", "LOAD", LibraryOf("new", "f", "return 1")}});
  replica.Connect().Pipeline(
      {{"SET", "old", "1"}, {"FUNCTION", "LOAD", LibraryOf("old", "g", "return 2")}});
  Replicate(replica, primary);
  primary.Connect().Pipeline({{"SELECT", "1"}, {"SET", "flushed", "1"}, {"FLUSHDB"}});
  AwaitCatchUp(replica, primary);
  Restart(replica, SIGKILL);
  Client client = replica.Connect();
  CHECK(client("MGET new old") == "['1', nil]");
  CHECK(client("FCALL f 0") == ":1");
  CHECK(client("FCALL g 0") == "-ERR Function not found");
  CHECK_THAT(client("INFO keyspace").text, !Contains("db1"));
}

TEST_CASE("A replica that is killed while it loads comes back with the whole RDB file",
          "[replication]") {
  const Server primary;
  Client writer = primary.Connect();
  PipelineAll(writer, Ballast(300));
  Server replica(Lasting());
  replica.Connect()("SET old 1");
  replica.Connect().Call({"REPLICAOF", "127.0.0.1", std::to_string(primary.port())});
  const std::string kept = replica.directory().PathOf("data.spillway.sync");
  Client client = replica.Connect();
  while (!client("DBSIZE").is_error() || !std::filesystem::exists(kept))
    REQUIRE(client.Info("master_link_status") == "down");
  Restart(replica, SIGKILL);
  CHECK(replica.Connect()("DBSIZE") == ":300");
  CHECK_FALSE(std::filesystem::exists(kept));
}

TEST_CASE("A replica logs in to its primary, and says why it cannot", "[replication]") {
  const bool redis = GENERATE(false, true);
  const Server primary = EitherServer(redis, {"--requirepass", "sesame"});
  primary.Connect().Pipeline(
      {{"AUTH", "sesame"},
       {"SET", "key", "value"},
       {"ACL", "SETUSER", "copier", "on", ">mellon", "+psync", "+replconf"}});
  const Server replica({"--replicaof", "127.0.0.1", std::to_string(primary.port())});
  CHECK(ComesToLog(replica, "set masterauth"));
  Client client = replica.Connect();
  CHECK(client.Info("master_link_down_since_seconds") == "-1");
  client("CONFIG SET masteruser copier masterauth mellon");
  AwaitLink(replica);
  CHECK(client("GET key") == "'value'");
  CHECK_THAT(replica.Log(), !Contains("mellon"));
}

TEST_CASE_METHOD(TlsFixture, "A link runs over TLS, to and from Redis", "[replication][tls]") {
  const auto [from_redis, to_redis] = GENERATE(table<bool, bool>({{true, false}, {false, true}}));
  const Server primary = EitherServer(from_redis, TlsFlags());
  Client writer = primary.Connect();
  WriteItems(writer, 0, 1000, 2000);
  const ReservedPort own_port;
  const Server replica = EitherServer(
      to_redis, TlsFlags({"--tls-port", std::to_string(own_port.number()), "--tls-replication",
                          "yes", "--replicaof", "127.0.0.1", std::to_string(port.number())}));
  AwaitLink(replica);
  WriteItems(writer, 1000, 2000, 2000);
  AwaitCatchUp(replica, primary);
  Client reader = replica.Connect();
  ExpectItems(reader, 0, 2000, 2000);
  CHECK_THAT(writer.Info("slave0"), Contains(fmt::format("port={},", own_port.number())));
}

TEST_CASE_METHOD(TlsFixture, "A replica refuses a primary that no authority vouches for",
                 "[replication][tls]") {
  MakeCertificate("untrusted");
  Start({"--tls-cert-file", Path("untrusted.crt"), "--tls-key-file", Path("untrusted.key")});
  const Server replica(TlsFlags({"--tls-port", "0", "--tls-replication", "yes", "--replicaof",
                                 "127.0.0.1", std::to_string(port.number())}));
  CHECK(ComesToLog(replica, "certificate verify failed"));
  CHECK(admin->Info("sync_full") == "0");
}

TEST_CASE("CONFIG REWRITE keeps the role", "[replication]") {
  const TemporaryDirectory directory;
  const std::string path = directory.Write("a.conf", "# mine\n");
  const Server primary;
  Server replica({path});
  Replicate(replica, primary);
  replica.Connect()("CONFIG REWRITE");
  Restart(replica, SIGTERM);
  AwaitLink(replica);
  replica.Connect().Pipeline({{"REPLICAOF", "no", "one"}, {"CONFIG", "REWRITE"}});
  CHECK_THAT(ReadFile(path), Contains("# mine") && !Contains("replicaof"));
}

TEST_CASE("A writable replica keeps and expires keys of its own", "[replication]") {
  const Server primary;
  const Server replica = EitherServer(GENERATE(true, false), {"--replica-read-only", "no"});
  Replicate(replica, primary);
  Client own = replica.Connect();
  for (int i = 0; i < 3000; ++i) own.Call({"SET", std::to_string(i), "v", "PX", "20"});
  RunAll(own, {"SET kept 1", "SET clash 1", "SADD brief a", "PEXPIRE brief 20"});
  RunAll(own, {"SET spared 1 PX 5000", "PERSIST spared"});
  CHECK(WaitUntil([&] { return own("DBSIZE") == ":3"; }));

  Client client = primary.Connect();
  RunAll(client, {"SADD clash a", "SET later 2"});
  AwaitCatchUp(replica, primary);
  CHECK(own("MGET kept clash later") == "['1', '1', '2']");
  CHECK(InfoOf(primary, "sync_full") == "1");

  for (const char* flush : {"FLUSHALL", "FLUSHDB"}) {
    RunAll(own, {"SELECT 5", "SET elsewhere 1"});
    RunAll(client, {"SELECT 5", flush});
    AwaitCatchUp(replica, primary);
    CHECK(own("DBSIZE") == ":0");
  }
}

TEST_CASE("The data file cannot be turned on in the middle of a full sync", "[replication]") {
  const Server primary = RedisForReplication({"--rdb-key-save-delay", "10000000"});
  const Server replica;
  Client client = replica.Connect();
  primary.Connect()("SET k v");
  client.Call({"REPLICAOF", "127.0.0.1", std::to_string(primary.port())});
  AwaitInfo(client, "master_sync_in_progress", "1");
  CHECK_THAT(client("CONFIG SET appendonly yes").text, Catch::Contains("during a full sync"));
  CHECK(client("CONFIG GET appendonly")[1] == "'no'");
}

TEST_CASE("A replica refuses an offset that has no room to grow", "[replication]") {
  const MockPeer primary;
  const Server server;
  REQUIRE(server.Connect().Call({"REPLICAOF", "127.0.0.1", primary.port()}) == "+OK");
  const std::string answer = fmt::format("+FULLRESYNC {} {}", std::string(40, 'a'), INT64_MAX);
  const FileDescriptor link = primary.Answer("+PONG\r\n+OK\r\n+OK\r\n+OK\r\n" + answer + "\r\n");
  CHECK(ComesToLog(server, "PSYNC with " + answer));
}

TEST_CASE("A start removes the draft that a killed full sync has left", "[replication]") {
  const MockPeer primary;
  Server server(Lasting());
  const std::string draft = server.directory().PathOf("data.spillway.sync.new");
  Client client = server.Connect();
  RunAll(client, {"SET a 1", "REPLICAOF 127.0.0.1 " + primary.port()});
  const FileDescriptor link = primary.Answer(fmt::format(
      "+PONG\r\n+OK\r\n+OK\r\n+OK\r\n+FULLRESYNC {} 0\r\n$1000\r\nREDIS", std::string(40, 'a')));
  REQUIRE(WaitUntil([&] { return ReadFile(draft) == "REDIS"; }));
  Restart(server, SIGKILL);
  CHECK_FALSE(std::filesystem::exists(draft));
  CHECK(server.Connect()("GET a") == "'1'");
}

}  // namespace
}  // namespace spillway::compat
