// What comparing with Debian's Redis on one connection cannot show: blocking, time, and what Redis
// 7.2 changed.

#include <future>
#include <set>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/info.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

// The stream `s` holds the entry 1-0, which its group `g` is past. Connections go to the server's
// threads in turn.
struct StreamScene {
  StreamScene() {
    REQUIRE(writer("XADD s 1 f old") == "'1-0'");
    REQUIRE(writer("XGROUP CREATE s g $") == "+OK");
  }

  Server server;
  Client writer = server.Connect();
  Client reader = server.Connect();
  Client other = server.Connect();
};

TEST_CASE_METHOD(StreamScene, "One entry wakes every XREAD, in its own protocol", "[streams]") {
  Client resp3 = server.ConnectResp3();
  BlockIn(reader, "XREAD BLOCK 0 STREAMS absent s $ $", writer);
  BlockIn(resp3, "XREAD BLOCK 0 STREAMS s $", writer);
  BlockIn(other, "XREAD BLOCK 0 STREAMS s 2", writer);
  writer("XADD s 2 f new");
  CHECK(reader.Read() == "[['s', [['2-0', ['f', 'new']]]]]");
  CHECK(resp3.Read() == "{'s': [['2-0', ['f', 'new']]]}");
  CHECK(resp3("XREAD STREAMS s 1") == "{'s': [['2-0', ['f', 'new']]]}");
  writer("XADD s 3 f newer");
  CHECK(other.Read() == "[['s', [['3-0', ['f', 'newer']]]]]");
}

TEST_CASE_METHOD(StreamScene, "XREAD waits on until there is something to read", "[streams]") {
  BlockIn(reader, "XREAD BLOCK 0 STREAMS s $", writer);
  writer.Pipeline({{"MULTI"}, {"XADD", "s", "2", "f", "v"}, {"XDEL", "s", "2"}, {"EXEC"}});
  writer("SET s text");
  writer("DEL s");
  writer("XADD s 1 f too-old");
  writer("XADD s 3 f v");
  CHECK(reader.Read() == "[['s', [['3-0', ['f', 'v']]]]]");
}

TEST_CASE_METHOD(StreamScene, "Blocked stream reads time out", "[streams]") {
  CHECK(reader("XREAD BLOCK 10 STREAMS s $") == "nil-array");
  CHECK(reader("XREADGROUP GROUP g c BLOCK 10 STREAMS s >") == "nil-array");
  CHECK(reader("XREADGROUP GROUP g c BLOCK 0 STREAMS s 0") == "[['s', []]]");
  CHECK(reader("XREAD BLOCK -1 STREAMS s $") == "-ERR timeout is negative");
  CHECK(reader("XREAD BLOCK 9223372036854775807 STREAMS s $") == "-ERR timeout is out of range");
}

TEST_CASE_METHOD(StreamScene, "Waiting consumers are served in order, and once", "[streams]") {
  Client gone = server.Connect();
  BlockIn(gone, "XREADGROUP GROUP g gone BLOCK 0 STREAMS s >", writer);
  BlockIn(reader, "XREADGROUP GROUP g first BLOCK 0 STREAMS s >", writer);
  BlockIn(other, "XREADGROUP GROUP g second BLOCK 0 NOACK STREAMS s >", writer);
  gone.Close();
  AwaitInfo(writer, "blocked_clients", "2");
  writer("XADD s 2 f a");
  writer("XADD s 3 f b");
  CHECK(reader.Read() == "[['s', [['2-0', ['f', 'a']]]]]");
  CHECK(other.Read() == "[['s', [['3-0', ['f', 'b']]]]]");
  CHECK(writer("XPENDING s g") == "[:1, '2-0', '2-0', [['first', '1']]]");
}

TEST_CASE_METHOD(StreamScene, "XREADGROUP stops waiting when its group is lost", "[streams]") {
  const std::string loss = GENERATE("DEL s", "XGROUP DESTROY s g", "RENAME s t", "PEXPIRE s 1",
                                    "FLUSHALL", "SWAPDB 0 1", "SET s text");
  INFO(loss);
  BlockIn(reader, "XREADGROUP GROUP g c BLOCK 0 STREAMS s >", writer);
  writer(loss);
  CHECK(reader.Read().text ==
        (loss == "SET s text"
             ? "WRONGTYPE Operation against a key holding the wrong kind of value"
             : "NOGROUP No such key 's' or consumer group 'g' in XREADGROUP with GROUP option"));
}

TEST_CASE_METHOD(StreamScene, "A waiting consumer that is deleted stays so", "[streams]") {
  writer("XADD s 2 f v");
  writer("XDEL s 2");
  BlockIn(reader, "XREADGROUP GROUP g c BLOCK 0 STREAMS s >", writer);
  writer("XGROUP DELCONSUMER s g c");
  CHECK(writer("XINFO CONSUMERS s g") == "[]");
  writer("XADD s 3 f v");
  CHECK(reader.Read() == "[['s', [['3-0', ['f', 'v']]]]]");
  CHECK(writer("XPENDING s g") == "[:1, '3-0', '3-0', [['c', '1']]]");
}

TEST_CASE_METHOD(StreamScene, "Consumers on several threads share a stream", "[streams]") {
  constexpr size_t kEntries = 500;
  const auto consume = [this](std::string_view name) {
    Client client = server.Connect();
    std::vector<std::string> ids;
    while (true) {
      const Reply reply =
          client(fmt::format("XREADGROUP GROUP g {} COUNT 3 BLOCK 0 STREAMS s >", name));
      if (reply.is_error()) return ids;
      for (const Reply& entry : reply[0][1].elements) ids.push_back(entry[0].text);
    }
  };
  std::vector<std::future<std::vector<std::string>>> consumers;
  for (const char* name : {"a", "b", "c"}) {
    consumers.push_back(std::async(std::launch::async, consume, name));
  }
  std::multiset<std::string> added;
  while (added.size() < kEntries) added.insert(writer("XADD s * f v").text);
  CHECK(WaitUntil([&] { return writer("XPENDING s g")[0].integer() == kEntries; }));
  writer("DEL s");
  std::multiset<std::string> delivered;
  for (auto& consumer : consumers) {
    for (const std::string& id : consumer.get()) delivered.insert(id);
  }
  CHECK(delivered == added);
}

TEST_CASE_METHOD(StreamScene, "XADD makes ids from the clock, and never goes back", "[streams]") {
  const int64_t before = std::stoll(writer("TIME")[0].text);
  const int64_t made = std::stoll(writer("XADD s * f v").text) / 1000;
  CHECK(made >= before);
  CHECK(made <= std::stoll(writer("TIME")[0].text));
  writer("XADD s 99999999999999-18446744073709551615 f v");
  CHECK(writer("XADD s 99999999999999-* f v") ==
        "-ERR The ID specified in XADD is equal or smaller than the target stream top item");
  CHECK(writer("XADD s * f v") == "'100000000000000-0'");
  writer("XSETID s 18446744073709551615-18446744073709551615");
  CHECK(writer("XADD s * f v") ==
        "-ERR The stream has exhausted the last possible ID, unable to add more items");
}

TEST_CASE_METHOD(StreamScene, "A consumer is seen when it asks, active when it gets", "[streams]") {
  const auto whole = [&] { return writer("XINFO STREAM s FULL").Field("groups")[0]; };
  const auto time = [&](const char* name) {
    return whole().Field("consumers")[0].Field(name).integer();
  };
  CHECK(writer(GENERATE("XREADGROUP GROUP g c STREAMS s >", "XCLAIM s g c 0 1",
                        "XAUTOCLAIM s g c 0 -"))
            .type == '*');
  CHECK(writer("XINFO CONSUMERS s g")[0].Field("inactive") == ":-1");
  CHECK(time("active-time") == -1);

  writer("XADD s 2 f v");
  writer("XREADGROUP GROUP g c STREAMS s >");
  const int64_t active = time("active-time");
  CHECK(time("seen-time") == active);
  CHECK(whole().Field("pending") == fmt::format("[['2-0', 'c', :{}, :1]]", active));

  CHECK(writer("XREADGROUP GROUP g c BLOCK 5 STREAMS s >") == "nil-array");
  writer("XREADGROUP GROUP g c STREAMS s >");
  CHECK(time("active-time") == active);
  CHECK(time("seen-time") > active);
  const Reply consumer = writer("XINFO CONSUMERS s g")[0];
  CHECK(consumer.Field("inactive").integer() > consumer.Field("idle").integer());
}

TEST_CASE_METHOD(StreamScene, "XSETID cannot go below a deleted entry", "[streams]") {
  writer("XADD s 5 f v");
  writer("XDEL s 5");
  CHECK(writer("XSETID s 4") ==
        "-ERR The ID specified in XSETID is smaller than current max_deleted_entry_id");
}

TEST_CASE_METHOD(StreamScene, "A group and a consumer may be named streams", "[streams]") {
  writer("XGROUP CREATE s streams 0");
  const std::string read = "XREADGROUP COUNT 1 GROUP streams streams STREAMS s >";
  CHECK(writer("COMMAND GETKEYS " + read) == "['s']");
  CHECK(writer(read) == "[['s', [['1-0', ['f', 'old']]]]]");
}

TEST_CASE_METHOD(StreamScene, "Only changes to a stream's entries break WATCH", "[streams]") {
  const auto breaks_watch = [&](std::string_view line) {
    reader("WATCH s absent");
    REQUIRE_FALSE(writer(line).is_error());
    reader("MULTI");
    return reader("EXEC").is_null();
  };
  for (const char* line : {"XGROUP SETID s g 0", "XREADGROUP GROUP g c STREAMS s >", "XACK s g 1",
                           "XSETID s 2", "XTRIM s MAXLEN 1", "XDEL s 2", "XGROUP DESTROY s g"}) {
    CHECK_FALSE(breaks_watch(line));
  }
  for (const char* line :
       {"XADD s 3 f v", "XDEL s 3", "XTRIM s MAXLEN 0", "XGROUP CREATE absent g 0 MKSTREAM"}) {
    CHECK(breaks_watch(line));
  }
}

}  // namespace
}  // namespace spillway::compat
