// MONITOR and SLOWLOG beside waiting clients, transactions and several workers.

#include <future>

#include <catch2/catch.hpp>

#include "fixtures/blocking.h"

namespace spillway::compat {
namespace {

// The command in a monitor's next line.
std::string NextShown(Client& monitor) {
  const std::string line = monitor.Read().text;
  return line.substr(line.find("] ") + 2);
}

// The commands in the slow log, oldest first, but for the INFO with which the fixture waits.
std::vector<std::string> LoggedCommands(Client& client) {
  std::vector<std::string> commands;
  for (const Reply& entry : client("SLOWLOG GET -1").elements) {
    if (entry[3][0].text != "INFO") commands.insert(commands.begin(), entry[3].ToString());
  }
  return commands;
}

TEST_CASE_METHOD(BlockingFixture, "MONITOR shows neither a retry nor administration", "[tracing]") {
  Client waiter = Waiter("BLPOP q 0");
  Client monitor = server.Connect();
  REQUIRE(monitor("MONITOR") == "+OK");
  Send({"RPUSH q job", "CONFIG GET port", "SLOWLOG LEN", "HELLO 2 AUTH default secret"});
  CHECK(waiter.Read() == "['q', 'job']");
  CHECK(NextShown(monitor) == R"("RPUSH" "q" "job")");
  CHECK(NextShown(monitor) == R"x("HELLO" "2" "AUTH" "(redacted)" "(redacted)")x");
}

TEST_CASE_METHOD(BlockingFixture, "A monitor keeps away from data until RESET", "[tracing]") {
  CHECK(client.Pipeline({{"MULTI"}, {"MONITOR"}, {"EXEC"}})[2][0] ==
        "-ERR MONITOR isn't allowed for DENY BLOCKING client");
  REQUIRE(client("MONITOR") == "+OK");
  for (const char* line : {"GET k", "SET k v", "PUBLISH c m", "SPUBLISH c m"}) {
    CHECK(client(line) == "-ERR Replica can't interact with the keyspace");
  }
  CHECK(client("RESET") == "+RESET");
  CHECK(server.Connect()("SET k v") == "+OK");
  CHECK(client("GET k") == "'v'");
}

TEST_CASE_METHOD(BlockingFixture, "MONITOR shows the commands on a key in their true order",
                 "[tracing]") {
  constexpr int kPushes = 500;
  Client monitor = server.Connect();
  REQUIRE(monitor("MONITOR") == "+OK");
  std::vector<std::future<void>> writers;
  for (const char* item : {"a", "b", "c"}) {
    writers.push_back(std::async(std::launch::async, [this, item] {
      Client writer = server.Connect();
      for (int i = 0; i < kPushes; ++i) writer.Call({"RPUSH", "l", item});
    }));
  }
  for (std::future<void>& writer : writers) writer.get();
  const std::vector<std::string> items = client("LRANGE l 0 -1").Texts();
  REQUIRE(items.size() == writers.size() * kPushes);
  for (const std::string& item : items) {
    REQUIRE(NextShown(monitor) == R"("RPUSH" "l" ")" + item + '"');
  }
}

TEST_CASE_METHOD(BlockingFixture, "SLOWLOG has a wait once it is served, and the parts of EXEC",
                 "[tracing]") {
  Send({"CONFIG SET slowlog-log-slower-than 0 requirepass ''"});
  Client waiter = Waiter("BLPOP q 0");
  Send({"MULTI", "RPUSH q job", "EXEC"});
  CHECK(waiter.Read() == "['q', 'job']");
  CHECK(LoggedCommands(client) ==
        std::vector<std::string>{
            "['CONFIG', 'SET', 'slowlog-log-slower-than', '0', 'requirepass', '(redacted)']",
            "['PING']", "['MULTI']", "['RPUSH', 'q', 'job']", "['BLPOP', 'q', '0']"});
}

}  // namespace
}  // namespace spillway::compat
