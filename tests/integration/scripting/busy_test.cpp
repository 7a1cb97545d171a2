// What other clients get while a script runs on and on, with one worker and with several.

#include <thread>

#include <catch2/catch.hpp>

#include "fixtures/persistence.h"
#include "fixtures/scripting.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

constexpr std::string_view kBusy =
    "-BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.";

struct BusyFixture {
  explicit BusyFixture(int threads)
      : server(Lasting({"--threads", std::to_string(threads), "--busy-reply-threshold", "50"})) {
    // Two on each worker, that of the script included.
    for (int i = 0; i < 2 * threads; ++i)
      RunAll(others.emplace_back(server.Connect()), {"SET k v"});
  }

  void Start(const Command& command) {
    runner.SendBytes(Encode(command));
    AwaitBusy();
  }
  void AwaitBusy() {
    REQUIRE(WaitUntil([&] { return others[0]("EXISTS k").text.starts_with("BUSY"); }));
  }
  void Kill() {
    CHECK(others[0]("SCRIPT KILL") == "+OK");
    CHECK_THAT(runner.Read().ToString(), Contains("-ERR Script killed by user"));
  }

  Server server;
  Client runner = server.Connect();
  std::vector<Client> others;
};

int SomeThreads() { return GENERATE(1, 3); }

TEST_CASE("Every client is told BUSY, and any can kill the script", "[scripting][busy]") {
  BusyFixture busy(SomeThreads());
  busy.runner.SendBytes(Encode({"EVAL", "while true do end", "0"}) + Encode({"GET", "k"}));
  // These are mostly sent before the threshold, and so leave their workers waiting for a lock.
  for (Client& client : busy.others) {
    client.Send("GET k");
    client.Send("DBSIZE");
  }
  for (Client& client : busy.others) {
    CHECK_THAT(client.Read().ToString(), Catch::Equals("'v'") || StartsWith("-BUSY"));
    CHECK_THAT(client.Read().ToString(), Catch::Equals(":1") || StartsWith("-BUSY"));
  }
  busy.AwaitBusy();
  // By now every worker has also met the locks in its background work.
  std::this_thread::sleep_for(std::chrono::milliseconds(150));
  for (Client& client : busy.others) {
    for (const char* line :
         {"PING", "SET k w", "INFO", "SHUTDOWN", "FUNCTION KILL", "FUNCTION STATS"})
      CHECK(client(line) == kBusy);
    CHECK(client("GET") == "-ERR wrong number of arguments for 'get' command");
  }
  for (size_t i = 0; i < busy.others.size(); ++i) {
    Client newcomer = busy.server.ConnectResp3();
    CHECK(newcomer("GET k") == kBusy);
    newcomer.Send("QUIT");
    CHECK(newcomer.ReadUntilClosed() == "+OK\r\n");
  }
  Client late = busy.server.Connect();
  CHECK(late("SCRIPT KILL") == "+OK");
  CHECK_THAT(busy.runner.Read().ToString(), StartsWith("-ERR Script killed by user"));
  CHECK(busy.runner.Read() == "'v'");
  CHECK(late("SCRIPT KILL") == "-NOTBUSY No scripts in execution right now.");
  for (Client& client : busy.others) CHECK(client("GET k") == "'v'");
}

TEST_CASE("A script cannot outlast SCRIPT KILL", "[scripting][busy]") {
  BusyFixture busy(2);
  for (const char* script :
       {"while true do redis.call('get', 'k') end",
        "while true do pcall(function() while true do end end) end",
        "local function spin() while true do end end while true do xpcall(spin, spin) end",
        "while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
        "local function f(n) for i = 1, n > 0 and 2 or 0 do coroutine.wrap(f)(n - 1) end end f(99)",
        "pcall(function() while true do end end) redis.call('del', 'k')"}) {
    CAPTURE(script);
    busy.Start({"EVAL", script, "0"});
    busy.Kill();
    CHECK(busy.runner("GET k") == "'v'");
  }
}

TEST_CASE("Transactions and waits survive a busy script", "[scripting][busy]") {
  BusyFixture busy(SomeThreads());
  Client waiter = busy.server.Connect();
  Client leaver = busy.server.Connect();
  Client subscriber = busy.server.Connect();
  BlockIn(waiter, "BLPOP q 0", busy.runner);
  BlockIn(leaver, "BLPOP q 0.05", busy.runner);
  subscriber("SUBSCRIBE news");
  RunAll(busy.runner, {"MULTI", "PUBLISH news first", "EVAL 'while true do end' 0", "RPUSH q job"});
  busy.Start({"EXEC"});
  leaver.Close();
  CHECK(subscriber.Read() == "['message', 'news', 'first']");
  CHECK(subscriber("RESET") == "+RESET");
  for (Client& client : busy.others) {
    RunAll(client, {"WATCH k", "MULTI"});
    CHECK(client("GET k") == kBusy);
    CHECK_THAT(client("EXEC").text, StartsWith("EXECABORT") && Contains("BUSY"));
    RunAll(client, {"WATCH q"});
  }
  busy.Kill();
  CHECK(waiter.Read() == "['q', 'job']");
  for (Client& client : busy.others)
    CHECK(client.Pipeline({{"MULTI"}, {"EXEC"}})[1] == "nil-array");
}

TEST_CASE("A slow script that writes goes on to its end", "[scripting][busy]") {
  BusyFixture busy(SomeThreads());
  // It ends when the subscriber leaves.
  Client subscriber = busy.server.Connect();
  subscriber("SUBSCRIBE hold");
  busy.Start({"EVAL",
              "redis.call('set', 'k', 'half') "
              "while redis.call('pubsub', 'numsub', 'hold')[2] > 0 do end "
              "return redis.call('set', 'k', 'whole')",
              "0"});
  CHECK_THAT(busy.others[1]("SCRIPT KILL").text, StartsWith("UNKILLABLE"));
  CHECK(subscriber("RESET") == "+RESET");
  CHECK(busy.runner.Read() == "+OK");
  Restart(busy.server, SIGKILL);
  CHECK(busy.server.Connect()("GET k") == "'whole'");
}

TEST_CASE("Stopping under a script keeps all but that script's changes", "[scripting][busy]") {
  BusyFixture busy(SomeThreads());
  busy.Start({"EVAL", "redis.call('set', 'k', 'half') while true do end", "0"});
  SECTION("by SHUTDOWN NOSAVE") {
    busy.others[1].Send("SHUTDOWN NOSAVE");
    CHECK(busy.server.WaitForExit() == 0);
  }
  SECTION("by SIGTERM") { CHECK(busy.server.Stop() == 0); }
  busy.server.Start();
  CHECK(busy.server.Connect()("GET k") == "'v'");
}

TEST_CASE("FUNCTION STATS shows a busy function, and FUNCTION KILL ends it", "[scripting][busy]") {
  BusyFixture busy(SomeThreads());
  busy.runner.Call({"FUNCTION", "LOAD", LibraryOf("lib", "spin", "while true do end")});
  busy.Start({"FCALL", "spin", "0", "word"});
  Client& client = busy.others[1];
  const Reply running = client("FUNCTION STATS").Field("running_script");
  CHECK(running.Field("command") == "['FCALL', 'spin', '0', 'word']");
  CHECK(running.Field("duration_ms").integer() >= 50);
  CHECK_THAT(client("SCRIPT KILL").text, StartsWith("BUSY") && Contains("FUNCTION KILL"));
  CHECK(client("FUNCTION KILL") == "+OK");
  CHECK_THAT(busy.runner.Read().text, Contains("killed by user") && Contains("script: spin"));
  CHECK(client("FUNCTION STATS").Field("running_script") == "nil");
}

}  // namespace
}  // namespace spillway::compat
