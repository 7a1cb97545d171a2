// What one connection cannot show of XREADGROUP's CLAIM, XNACK and `XREAD ... +`, and the results
// that Redis has corrected since 7.0.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/info.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

// The stream `s` holds the entries 1-0 to 5-0, of which the group `g` has delivered none.
struct FiveEntries {
  FiveEntries() {
    for (int id = 1; id <= 5; ++id) writer(fmt::format("XADD s {} f v", id));
    REQUIRE(writer("XGROUP CREATE s g 0") == "+OK");
  }

  std::string Progress() {
    const Reply group = writer("XINFO GROUPS s")[0];
    return group.Field("entries-read").ToString() + " " + group.Field("lag").ToString();
  }
  static std::string IdsIn(const Reply& read) {
    std::string ids;
    for (const Reply& entry : read[0][1].elements) ids += entry[0].text + " ";
    return ids;
  }

  Server server;
  Client writer = server.Connect();
  Client reader = server.Connect();
  Client other = server.Connect();
};

TEST_CASE_METHOD(FiveEntries, "A group counts the entries trimmed ahead of it", "[streams]") {
  writer("XREADGROUP GROUP g c COUNT 1 STREAMS s >");
  writer("XTRIM s MAXLEN 1");
  CHECK(Progress() == ":1 :1");
  writer("XREADGROUP GROUP g c COUNT 1 STREAMS s >");
  CHECK(Progress() == ":5 :0");
}

TEST_CASE_METHOD(FiveEntries, "A group cannot be set to have read too much", "[streams]") {
  writer("XGROUP SETID s g $ ENTRIESREAD 100");
  CHECK(Progress() == ":5 :0");
}

TEST_CASE_METHOD(FiveEntries, "XREAD + gives the last entry, or waits for one", "[streams]") {
  writer("XDEL s 5");
  CHECK(IdsIn(reader("XREAD COUNT 3 BLOCK 0 STREAMS s +")) == "4-0 ");
  writer("XTRIM s MAXLEN 0");
  CHECK(reader.Call({"EVAL", "return redis.call('xread', 'block', 0, 'streams', 's', '+')", "0"})
            .is_null());
  BlockIn(reader, "XREAD BLOCK 0 STREAMS s absent + +", writer);
  writer("XADD s 6 f v");
  CHECK(IdsIn(reader.Read()) == "6-0 ");
}

TEST_CASE_METHOD(FiveEntries, "CLAIM takes released entries, then the idlest", "[streams]") {
  writer("XREADGROUP GROUP g c COUNT 4 STREAMS s >");
  writer("XCLAIM s g c 0 2 IDLE 100000");
  writer("XNACK s g FAIL IDS 2 4 1");
  CHECK(IdsIn(reader("XREADGROUP GROUP g d CLAIM 50000 STREAMS s >")) == "4-0 1-0 2-0 5-0 ");
  CHECK(writer("XPENDING s g")[3] == "[['c', '1'], ['d', '4']]");
}

TEST_CASE_METHOD(FiveEntries, "XNACK and XCLAIM wake those who wait with CLAIM", "[streams]") {
  writer("XREADGROUP GROUP g c STREAMS s >");
  BlockIn(other, "XREADGROUP GROUP g plain BLOCK 0 STREAMS s >", writer);
  BlockIn(reader, "XREADGROUP GROUP g d BLOCK 0 CLAIM 3600000 STREAMS s >", writer);
  writer(GENERATE("XNACK s g FAIL IDS 1 3", "XCLAIM s g c 0 3 IDLE 3600000",
                  "XCLAIM s g c 0 3 IDLE 3599900"));
  CHECK(IdsIn(reader.Read()) == "3-0 ");
  writer("XADD s 6 f v");
  CHECK(IdsIn(other.Read()) == "6-0 ");
}

TEST_CASE_METHOD(FiveEntries, "A wait with CLAIM ends when an entry becomes idle", "[streams]") {
  writer("XGROUP SETID s g $");
  BlockIn(other, "XREADGROUP GROUP g first BLOCK 0 STREAMS s >", writer);
  BlockIn(reader, "XREADGROUP GROUP g second BLOCK 0 CLAIM 200 STREAMS s >", writer);
  writer("XADD s 6 f v");
  CHECK(IdsIn(other.Read()) == "6-0 ");
  const Reply claimed = reader.Read()[0][1][0];
  CHECK(claimed[0] == "'6-0'");
  CHECK(claimed[2].integer() >= 200);
  CHECK(claimed[3] == ":1");
}

TEST_CASE_METHOD(FiveEntries, "A wait with CLAIM passes over deleted entries", "[streams]") {
  writer("XREADGROUP GROUP g c STREAMS s >");
  writer("XTRIM s MAXLEN 0");
  CHECK(reader("XREADGROUP GROUP g d BLOCK 250 CLAIM 0 STREAMS s >") == "nil-array");
  CHECK(reader("XREADGROUP GROUP g d BLOCK 5 CLAIM 9223372036854775807 STREAMS s >") ==
        "nil-array");
  BlockIn(reader, "XREADGROUP GROUP g d BLOCK 0 CLAIM 0 STREAMS s >", writer);
  reader.Close();
  AwaitInfo(writer, "blocked_clients", "0");
}

TEST_CASE_METHOD(FiveEntries, "A message is a duplicate only for a while", "[streams]") {
  writer("CONFIG SET stream-idmp-duration 1");
  CHECK(writer("XINFO STREAM s").Field("idmp-duration") == ":100");
  const std::string first = writer("XADD t IDMP p i * f v").text;
  writer("CONFIG SET stream-idmp-duration 100");
  CHECK(WaitUntil([&] { return writer("XINFO STREAM t").Field("iids-tracked") == ":0"; }));
  CHECK(writer("XADD t IDMP p i * f v").text != first);
}

}  // namespace
}  // namespace spillway::compat
