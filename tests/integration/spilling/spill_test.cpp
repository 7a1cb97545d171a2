// Values that leave RAM and come back.

#include <thread>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/items.h"
#include "fixtures/persistence.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

class ColdFixture {
 public:
  // An unfinished request takes up what memory a few keys would leave.
  ColdFixture() { hog.SendBytes("*1\r\n$100000\r\n" + std::string(50'000, 'x')); }

  // Runs the lines, and leaves every value cold and no fetch counted.
  void Prepare(const std::vector<std::string>& lines) {
    RunAll(client, lines);
    AwaitInfo(client, "hot_keys", "0");
    RunAll(client, {"CONFIG RESETSTAT"});
  }
  int64_t Fetches() { return InfoNumber(client, "fetches"); }

  const Server server{AllCold()};
  Client client = server.Connect();
  Client hog = server.Connect();
};

TEST_CASE_METHOD(ColdFixture, "Commands on a key's metadata never fetch", "[persistence][cold]") {
  Prepare({"MSET a 1 b 2 c 3 d 4 e 5", "SET timed v EXAT 4000000000", "RPUSH list x"});
  CHECK(client("EXISTS a list none") == ":2");
  CHECK(client("TYPE list") == "+list");
  CHECK(client("TTL a") == ":-1");
  CHECK(client("EXPIRETIME timed") == ":4000000000");
  CHECK(client("EXPIREAT list 4000000001") == ":1");
  CHECK(client("PERSIST timed") == ":1");
  CHECK(client("SCAN 0 COUNT 100 TYPE list") == "['0', ['list']]");
  CHECK(client("SET a new") == "+OK");
  CHECK(client("SET b new NX") == "nil");
  CHECK(client("MSET c new d new") == "+OK");
  CHECK(client("DEL e none") == ":1");
  CHECK(client("DBSIZE") == ":6");
  CHECK(Fetches() == 0);

  Prepare({});
  CHECK(client("MGET a b c e timed") == "['new', '2', 'new', nil, 'v']");
  CHECK(client("LINDEX list 0") == "'x'");
  CHECK(Fetches() == 5);
  CHECK(client("EXPIRETIME list") == ":4000000001");
  CHECK(client("TTL timed") == ":-1");
}

TEST_CASE_METHOD(ColdFixture, "A transaction fetches in any database", "[persistence][cold]") {
  Prepare({"SET n 1", "SELECT 1", "SET n 10", "SELECT 2", "SET n 100", "SELECT 0"});
  RunAll(client, {"WATCH n", "MULTI", "INCR n", "SELECT 1", "INCR n", "SWAPDB 1 2", "INCR n"});
  CHECK(client("EXEC") == "[:2, +OK, :11, +OK, :101]");
  CHECK(Fetches() == 3);
}

TEST_CASE_METHOD(ColdFixture, "Commands on several keys fetch them all", "[persistence][cold]") {
  Prepare({"SADD s1 a b", "SADD s2 b c", "ZADD z 5 b", "RPUSH ids 1 2", "MSET w:1 9 w:2 8",
           "HSET h:1 name one", "HSET h:2 name two"});
  CHECK(client("ZINTERSTORE out 3 s1 s2 z") == ":1");
  CHECK(Fetches() == 3);
  CHECK(client("SORT ids BY w:* GET h:*->name") == "['two', 'one']");
  CHECK(Fetches() == 8);
  Prepare({"RENAME out renamed"});
  CHECK(client("ZSCORE renamed b") == "'7'");
}

TEST_CASE_METHOD(ColdFixture, "Blocking commands fetch", "[persistence][cold]") {
  Prepare({"RPUSH jobs a", "RPUSH done x", "XADD s 1-0 f v", "XGROUP CREATE s g $"});
  CHECK(client("BLPOP none jobs 0") == "['jobs', 'a']");
  Client mover = server.Connect();
  Client reader = server.Connect();
  mover.Send("BLMOVE jobs done LEFT RIGHT 0");
  reader.Send("XREADGROUP GROUP g c BLOCK 0 STREAMS s >");
  AwaitInfo(client, "blocked_clients", "2");
  AwaitInfo(client, "hot_keys", "1");  // the mover's target
  Prepare({"RPUSH jobs b", "XADD s 2-0 f w"});
  CHECK(mover.Read() == "'b'");
  CHECK(reader.Read() == "[['s', [['2-0', ['f', 'w']]]]]");
  CHECK(client("LRANGE done 0 -1") == "['x', 'b']");
  CHECK(client("XPENDING s g") == "[:1, '2-0', '2-0', [['c', '1']]]");
}

TEST_CASE_METHOD(ColdFixture, "Cold keys and fields expire unasked", "[persistence][cold]") {
  Prepare({"SET k v PX 300", "HSET some a 1 b 2", "HPEXPIRE some 300 FIELDS 1 a", "HSET all a 1",
           "HPEXPIRE all 300 FIELDS 1 a"});
  CHECK(WaitUntil([&] { return client("DBSIZE") == ":1"; }));
  Prepare({});
  CHECK(client("HGETALL some") == "['b', '2']");
}

TEST_CASE_METHOD(ColdFixture, "Clients may leave while they wait for a fetch",
                 "[persistence][cold]") {
  constexpr int kItems = 300;
  WriteItems(client, 0, kItems, 100);
  Prepare({});
  std::string requests;
  std::string replies;
  for (int i = 0; i < kItems; ++i) {
    requests += Encode({"GET", ItemKey(i)});
    replies += fmt::format("$100\r\n{}\r\n", ItemValue(i, 100));
  }
  for (int i = 0; i < 20; ++i) {
    server.Connect().SendBytes(requests);
    Client half_closed = server.Connect();
    half_closed.SendBytes(requests);
    half_closed.StopSending();
    REQUIRE(half_closed.ReadUntilClosed() == replies);
  }
  AwaitInfo(client, "connected_clients", "2");
  // So no pin is left.
  AwaitInfo(client, "hot_keys", "0");
}

TEST_CASE_METHOD(ColdFixture, "Clients that share cold keys lose no update",
                 "[persistence][cold]") {
  constexpr int kClients = 4;
  constexpr int kRounds = 300;
  {
    std::vector<std::jthread> threads;
    threads.reserve(kClients);
    for (int i = 0; i < kClients; ++i) {
      threads.emplace_back([other = server.Connect()]() mutable {
        for (int round = 0; round < kRounds; ++round) {
          other.Pipeline({{"INCR", "n"}, {"RPUSH", "from", "x"}, {"RPOPLPUSH", "from", "to"}});
          if (round % 50 == 0) other("BGREWRITEAOF");
        }
      });
    }
  }
  CHECK(client("GET n").integer() == int64_t{kClients} * kRounds);
  CHECK(client("LLEN to").integer() == int64_t{kClients} * kRounds);
  CHECK(Fetches() > 0);
}

TEST_CASE("Data outgrows the memory limit under any policy", "[persistence][cold]") {
  constexpr int kItems = 10'000;
  constexpr size_t kSize = 2000;
  constexpr int64_t kLimit = int64_t{4} << 20;
  const std::string policy = GENERATE("noeviction", "allkeys-lru");
  Server server(Lasting(
      {"--spill-to", "file", "--maxmemory", std::to_string(kLimit), "--maxmemory-policy", policy}));
  Client client = server.Connect();
  WriteItems(client, 0, kItems, kSize);
  for (int lap = 0; lap < 2; ++lap) {
    ExpectItems(client, 0, kItems, kSize);
    AwaitInfo(client, "warming_up", "0");
    CHECK(WaitUntil([&] { return InfoNumber(client, "used_memory") <= kLimit; }));
    CHECK(InfoNumber(client, "used_memory_peak") < 2 * kLimit);
    CHECK(InfoNumber(client, "cold_keys") > kItems * 3 / 4);
    CHECK(InfoNumber(client, "hot_keys") > 0);
    CHECK(client.Info("evicted_keys") == "0");
    Restart(server, SIGKILL);
    client = server.Connect();
  }
}

TEST_CASE("A value or a command may be larger than the memory limit", "[persistence][cold]") {
  constexpr size_t kSize = size_t{3} << 20;
  const Server server({"--spill-to", "file", "--maxmemory", "2mb"});
  Client client = server.Connect();
  WriteItems(client, 0, 3, kSize);
  AwaitInfo(client, "cold_keys", "3");
  const Reply values = client("MGET item:0 item:1 item:2");
  for (int i = 0; i < 3; ++i) CHECK((values[i].text == ItemValue(i, kSize)));
  CHECK(client("APPEND item:0 !").integer() == kSize + 1);
}

TEST_CASE("One collection in use may stay though it passes the limit", "[persistence][cold]") {
  const std::string policy = GENERATE("noeviction", "allkeys-lfu");
  const Server server({"--spill-to", "file", "--maxmemory", "2mb", "--maxmemory-policy", policy});
  Client client = server.Connect();
  for (int i = 1; i <= 500; ++i) {
    REQUIRE(client.Call({"RPUSH", "list", ItemValue(i, 10'000)}).integer() == i);
  }
  CHECK(InfoNumber(client, "fetches") < 5);
  RunAll(client, {"COPY list a", "COPY list b", "COPY list c"});
  CHECK(InfoNumber(client, "cold_keys") >= 3);
  CHECK((client("LINDEX b 299").text == ItemValue(300, 10'000)));
}

TEST_CASE("The policy applies once keys alone pass the limit", "[persistence][cold]") {
  constexpr int kKeys = 12'000;
  const std::string policy = GENERATE("noeviction", "allkeys-lru", "allkeys-lfu", "allkeys-random",
                                      "volatile-lru", "volatile-ttl");
  CAPTURE(policy);
  Server server(
      Lasting({"--spill-to", "file", "--maxmemory", "2mb", "--maxmemory-policy", policy}));
  Client client = server.Connect();
  const auto name = [](int index) { return fmt::format("{:0>200}", index); };
  int64_t written = 0;
  std::string refusal;
  for (int first = 0; first < kKeys && refusal.empty(); first += 100) {
    std::vector<Command> batch;
    for (int i = first; i < first + 100; ++i) batch.push_back({"SET", name(i), "v", "EX", "9999"});
    for (const Reply& reply : client.Pipeline(batch)) {
      written += reply.is_error() ? 0 : 1;
      if (reply.is_error()) refusal = reply.text;
    }
  }
  if (policy == "noeviction") {
    CHECK(refusal == "OOM command not allowed when used memory > 'maxmemory'.");
    CHECK(client.Call({"GET", name(0)}) == "'v'");
    CHECK(client("DBSIZE").integer() == written);
  } else {
    CHECK(refusal.empty());
    CHECK(InfoNumber(client, "evicted_keys") > 0);
  }
  RunAll(client, {"CONFIG SET maxmemory 0"});
  const int64_t kept = client("DBSIZE").integer();
  CHECK(kept > kKeys / 3);
  Restart(server, SIGKILL);
  client = server.Connect();
  AwaitInfo(client, "warming_up", "0");
  RunAll(client, {"CONFIG SET maxmemory 0"});
  CHECK(client("DBSIZE").integer() + InfoNumber(client, "evicted_keys") == kept);
}

}  // namespace
}  // namespace spillway::compat
