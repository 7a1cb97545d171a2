// Clients that wait for lists. Connections are dealt round-robin, so they are on different workers.

#include "fixtures/blocking.h"

#include <algorithm>
#include <atomic>
#include <future>
#include <numeric>

#include <catch2/catch.hpp>
#include <fmt/core.h>

namespace spillway::compat {
namespace {

TEST_CASE_METHOD(BlockingFixture, "Waiters are served in the order that they came", "[blocking]") {
  std::vector<Client> waiters;
  waiters.reserve(9);
  for (int i = 0; i < 9; ++i) waiters.push_back(Waiter(fmt::format("BLPOP own{} q 0", i)));
  CHECK(client("RPUSH q 0 1 2 3 4") == ":5");
  for (int i = 5; i < 10; ++i) client(fmt::format("RPUSH q {}", i));
  for (int i = 0; i < 9; ++i) CHECK(waiters[i].Read() == fmt::format("['q', '{}']", i));
  CHECK(client("LRANGE q 0 -1") == "['9']");
}

TEST_CASE_METHOD(BlockingFixture, "A waiter is served before the pusher's next command",
                 "[blocking]") {
  Client waiter = Waiter("BRPOP q q 0");
  const std::vector<Reply> replies = client.Pipeline({{"RPUSH", "q", "a", "b"}, {"RPOP", "q"}});
  CHECK(replies[1] == "'a'");
  CHECK(waiter.Read() == "['q', 'b']");
}

TEST_CASE_METHOD(BlockingFixture, "Each blocking list command is woken, or times out",
                 "[blocking]") {
  const auto [pattern, woken, left] = GENERATE(table<std::string, std::string, std::string>({
      {"BLPOP other q {}", "['q', 'a']", "['b', 'c']"},
      {"BRPOP other q {}", "['q', 'c']", "['a', 'b']"},
      {"BRPOPLPUSH q to {}", "'c'", "['a', 'b']"},
      {"BLMOVE q q LEFT RIGHT {}", "'a'", "['b', 'c', 'a']"},
      {"BLMPOP {} 2 other q RIGHT COUNT 2", "['q', ['c', 'b']]", "['a']"},
  }));
  CAPTURE(pattern);
  const std::string brief = fmt::format(fmt::runtime(pattern), "0.0001");
  CHECK(client(brief) == "nil-array");
  CHECK(server.ConnectResp3()(brief) == "_");

  Client waiter = Waiter(fmt::format(fmt::runtime(pattern), 100));
  client("RPUSH q a b c");
  CHECK(waiter.Read() == woken);
  CHECK(client("LRANGE q 0 -1") == left);
}

TEST_CASE_METHOD(BlockingFixture, "A timeout ends no other wait than its own", "[blocking]") {
  Client waiter = server.Connect();
  waiter.SendBytes("BLPOP q 0.2\r\nBLPOP other 0\r\n");
  AwaitBlocked(1);
  client("RPUSH q a");
  waiter.Read();
  CHECK(client("BLPOP other 0.25") == "nil-array");
  CHECK(waiter.IsSilent());
}

TEST_CASE_METHOD(BlockingFixture, "An item passes along a chain of BLMOVEs", "[blocking]") {
  std::vector<Client> waiters;
  for (const int link : {3, 0, 5, 1, 4, 2}) {
    waiters.push_back(Waiter(fmt::format("BLMOVE q{} q{} LEFT LEFT 0", link, (link + 1) % 6)));
  }
  CHECK(client.Pipeline({{"RPUSH", "q0", "a"}, {"KEYS", "*"}})[1] == "['q0']");
  for (Client& waiter : waiters) CHECK(waiter.Read() == "'a'");
}

TEST_CASE_METHOD(BlockingFixture, "A BLMOVE to another type leaves the item for the next waiter",
                 "[blocking]") {
  client("SET text x");
  Client mover = Waiter("BLMOVE q text LEFT LEFT 0");
  Client popper = Waiter("BLPOP q 0");
  client("RPUSH q a");
  CHECK_THAT(mover.Read().text, Catch::StartsWith("WRONGTYPE"));
  CHECK(popper.Read() == "['q', 'a']");
}

TEST_CASE_METHOD(BlockingFixture, "Whatever makes a list wakes its waiter", "[blocking]") {
  const auto lines = GENERATE(values<std::vector<std::string>>({
      {"RPUSH from a", "RENAME from q"},
      {"RPUSH from a", "RENAMENX from q"},
      {"RPUSH from a", "COPY from q"},
      {"RPUSH from a", "LMOVE from q LEFT LEFT"},
      {"RPUSH from b a", "SORT from ALPHA STORE q"},
      {"RPUSH from a", "SORT from BY weight:* STORE q"},
      {"SELECT 1", "RPUSH q a", "MOVE q 0"},
      {"SELECT 1", "RPUSH q a", "SWAPDB 0 1"},
      {"SET q text", "RPUSH from a", "RENAME from q"},
      {"SADD q member", "DEL q", "FLUSHALL", "RPUSH q a"},
      {"MULTI", "RPUSH q b", "LPUSH q a", "EXEC"},
      {"MULTI", "RPUSH q gone", "DEL q", "EXEC", "RPUSH q a"},
      {"MULTI", "RPUSH q gone", "SET q text", "EXEC", "DEL q", "RPUSH q a"},
      {"MULTI", "SELECT 1", "RPUSH q a", "SWAPDB 0 1", "EXEC"},
  }));
  CAPTURE(lines);
  Client elsewhere = Waiter("BLPOP q 0", "SELECT 2");
  Client waiter = Waiter("BLPOP q 0");
  Send(lines);
  CHECK(waiter.Read() == "['q', 'a']");
  AwaitBlocked(1);
}

TEST_CASE_METHOD(BlockingFixture, "A waiter with several keys gets the one that was filled first",
                 "[blocking]") {
  Client waiter = Waiter("BLPOP one two 0");
  Send({"MULTI", "RPUSH one a", "RPUSH two b", "EXEC"});
  CHECK(waiter.Read() == "['one', 'a']");
  CHECK(client("LLEN two") == ":1");
}

TEST_CASE_METHOD(BlockingFixture, "Nothing waits inside a transaction", "[blocking]") {
  Send({"MULTI", "BLPOP q 0", "BRPOP q 0", "BLMPOP 0 1 q LEFT", "BLMOVE q r LEFT LEFT 0",
        "BRPOPLPUSH q r 0"});
  CHECK(client("EXEC") == "[nil-array, nil-array, nil-array, nil, nil]");
}

TEST_CASE_METHOD(BlockingFixture, "Serving a waiter spoils a WATCH on its target", "[blocking]") {
  Client waiter = Waiter("BLMOVE q to LEFT LEFT 0");
  Send({"WATCH to", "RPUSH q a", "MULTI"});
  CHECK(client("EXEC") == "nil-array");
}

TEST_CASE_METHOD(BlockingFixture, "CLIENT UNBLOCK ends a wait", "[blocking]") {
  const auto [mode, reply] = GENERATE(table<std::string, std::string>({
      {"", "nil-array"},
      {"TIMEOUT", "nil-array"},
      {"ERROR", "-UNBLOCKED client unblocked via CLIENT UNBLOCK"},
  }));
  Client waiter = server.Connect();
  const std::string unblock = fmt::format("CLIENT UNBLOCK {} {}", waiter("CLIENT ID").text, mode);
  waiter.SendBytes("BLPOP q 0\r\nPING\r\n");
  AwaitBlocked(1);
  CHECK(client(unblock) == ":1");
  CHECK(client(unblock) == ":0");
  client("RPUSH q a");
  CHECK(waiter.Read() == reply);
  CHECK(waiter.Read() == "+PONG");
  CHECK(client("LLEN q") == ":1");
}

TEST_CASE_METHOD(BlockingFixture, "Earlier replies leave while later commands wait", "[blocking]") {
  Client waiter = server.Connect();
  waiter.SendBytes("SET x 1\r\nBLPOP q 0\r\nINCR x\r\n");
  CHECK(waiter.Read() == "+OK");
  AwaitBlocked(1);
  waiter.Send("INCR x");
  CHECK(waiter.IsSilent());
  CHECK(client("GET x") == "'1'");
  client("RPUSH q a");
  CHECK(waiter.Read() == "['q', 'a']");
  CHECK(waiter.Read() == ":2");
  CHECK(waiter.Read() == ":3");
}

TEST_CASE_METHOD(BlockingFixture, "No item goes to a waiter that has gone", "[blocking]") {
  const bool killed = GENERATE(false, true);
  // The push follows at once, in a race with the worker that has to notice.
  for (int round = 1; round <= 50; ++round) {
    Client waiter = server.Connect();
    const std::string id = waiter("CLIENT ID").text;
    const std::string key = fmt::format("q{}", round);
    waiter.Send(fmt::format("BLPOP {} 0", key));
    AwaitBlocked(1);
    if (killed) {
      client("CLIENT KILL ID " + id);
    } else {
      waiter.Close();
    }
    client.Call({"RPUSH", key, "job"});
    AwaitBlocked(0);
    REQUIRE(client.Call({"LLEN", key}) == ":1");
  }
}

constexpr int kProducerCount = 3;
constexpr int kJobsPerProducer = 1500;

void ProduceJobs(const Server& server, int producer) {
  Client client = server.Connect();
  for (int i = 0; i < kJobsPerProducer; ++i) {
    client(fmt::format("RPUSH q{} {}", i % 2, producer * kJobsPerProducer + i));
  }
}

// The timeouts are short, so that they often race with a push.
std::vector<int> ConsumeJobs(const Server& server, const std::string& line,
                             const std::atomic<bool>& stop) {
  Client client = server.Connect();
  std::vector<int> jobs;
  while (!stop) {
    const Reply reply = client(line);
    if (reply.is_null()) continue;
    if (reply[1].type != '*') jobs.push_back(std::stoi(reply[1].text));
    for (const Reply& job : reply[1].elements) jobs.push_back(std::stoi(job.text));
  }
  return jobs;
}

// These clients hang up without reading, but a job that one takes stays on the server.
void MoveJobsAndVanish(const Server& server, const std::atomic<bool>& stop) {
  for (int i = 0; i < 1000 && !stop; ++i) {
    Client client = server.Connect();
    client("PING");
    client.Send(i % 2 == 0 ? "BLMOVE q0 q1 LEFT RIGHT 0" : "BRPOPLPUSH q1 q0 0");
  }
}

TEST_CASE_METHOD(BlockingFixture, "Under load each job is delivered exactly once", "[blocking]") {
  std::atomic<bool> stop = false;
  std::vector<std::future<std::vector<int>>> consumers;
  for (const char* line : {"BLPOP q0 q1 0.001", "BRPOP q1 q0 0.002", "BLPOP q1 0.05",
                           "BLMPOP 0.001 2 q0 q1 LEFT COUNT 3"}) {
    consumers.push_back(
        std::async(std::launch::async, [&, line] { return ConsumeJobs(server, line, stop); }));
  }
  auto mover = std::async(std::launch::async, [&] { MoveJobsAndVanish(server, stop); });
  std::vector<std::future<void>> producers(kProducerCount);
  for (int i = 0; i < kProducerCount; ++i) {
    producers[i] = std::async(std::launch::async, [&, i] { ProduceJobs(server, i); });
  }
  for (const auto& producer : producers) producer.wait();
  CHECK(WaitUntil([&] { return client("EXISTS q0 q1") == ":0"; }));
  stop = true;
  mover.get();

  std::vector<int> delivered;
  for (auto& consumer : consumers) std::ranges::copy(consumer.get(), std::back_inserter(delivered));
  std::ranges::sort(delivered);
  std::vector<int> expected(size_t{kProducerCount} * kJobsPerProducer);
  std::iota(expected.begin(), expected.end(), 0);
  CHECK(delivered == expected);
  AwaitBlocked(0);
}

}  // namespace
}  // namespace spillway::compat
