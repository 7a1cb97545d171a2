// The bound on what a reply repeats, which must leave all other large replies alone.

#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "harness/server.h"

namespace spillway::compat {
namespace {

constexpr size_t kDistinctItems = 1500;
constexpr std::string_view kRepeatsError =
    "-ERR the data that the reply repeats would exceed proto-max-bulk-len";

// The streams `s` and `t`, the hash `h`, and the strings that the list `l` names each hold half as
// much again as the limit.
struct LargeDataScene {
  LargeDataScene() {
    const std::string value(1000, 'v');
    std::vector<Command> commands;
    for (size_t i = 1; i <= kDistinctItems; ++i) {
      const std::string n = std::to_string(i);
      numbers += " " + n;
      commands.insert(commands.end(), {{"XADD", "s", n, "f", value},
                                       {"XADD", "t", n, "f", value},
                                       {"HSET", "h", n, value},
                                       {"SET", "v" + n, value},
                                       {"RPUSH", "l", n}});
    }
    client.Pipeline(commands);
    REQUIRE(client("XGROUP CREATE s g 0") == "+OK");
    REQUIRE(client("XGROUP CREATE t g 0") == "+OK");
  }

  size_t LengthOf(const std::string& line) { return client(line).elements.size(); }

  const Server server{{"--proto-max-bulk-len", "1mb"}};
  Client client = server.Connect();
  std::string numbers;
};

TEST_CASE_METHOD(LargeDataScene, "Distinct data makes a reply of any size", "[repeats]") {
  for (const char* line :
       {"XREAD STREAMS s t 0 0", "XREADGROUP GROUP g c STREAMS s t > >",
        "XREADGROUP GROUP g c STREAMS s t 0 0", "XREAD STREAMS s t s 0 0 1499"}) {
    CAPTURE(line);
    const Reply reply = client(line);
    CHECK(reply[0][1].elements.size() == kDistinctItems);
    CHECK(reply[1][1].elements.size() == kDistinctItems);
  }
  CHECK(LengthOf("XCLAIM s g d 0" + numbers + " 1") == kDistinctItems + 1);
  CHECK(LengthOf("HMGET h" + numbers + " 1") == kDistinctItems + 1);
  CHECK(LengthOf("SORT l GET # GET v*") == 2 * kDistinctItems);
  CHECK(client("SORT l GET v* STORE copy") == ":1500");
}

TEST_CASE_METHOD(LargeDataScene, "A name that yields nothing again is no repeat", "[repeats]") {
  CHECK(LengthOf("XCLAIM s g c 0" + numbers + numbers) == 0);
  CHECK(LengthOf("XREADGROUP GROUP g c STREAMS s s s 0 0 >") == 3);
  CHECK(LengthOf("XREADGROUP GROUP g c COUNT 9 STREAMS s s 0 0") == 2);
  CHECK(LengthOf("XCLAIM s g c 0" + numbers + numbers + " JUSTID IDLE 9000000") ==
        2 * kDistinctItems);
  CHECK(LengthOf("XCLAIM s g d 3600000" + numbers + numbers) == kDistinctItems);
}

TEST_CASE_METHOD(LargeDataScene, "Too many repeats are refused before any change", "[repeats]") {
  REQUIRE(LengthOf("XREADGROUP GROUP g c STREAMS s >") == 1);
  const auto state = [&] {
    return client("XINFO STREAM s FULL COUNT 2").ToString() + client("XINFO GROUPS t").ToString();
  };
  const std::string before = state();
  for (const std::string& line : std::vector<std::string>{
           "XREAD STREAMS s s 0 0", "XREADGROUP GROUP g c STREAMS t s s > 0 0",
           "XREADGROUP GROUP g new STREAMS t t > 0",
           "XCLAIM s g d 0" + numbers + numbers + " LASTID 9999",
           "XCLAIM t g d 0" + numbers + numbers + " FORCE", "HMGET h" + numbers + numbers,
           "SORT l GET v* GET v* GET v*", "SORT l GET v* GET v* GET v* STORE s"}) {
    CAPTURE(line.substr(0, 50));
    CHECK(client(line) == kRepeatsError);
    CHECK(state() == before);
  }
}

}  // namespace
}  // namespace spillway::compat
