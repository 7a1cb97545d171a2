// What comparing with Debian's Redis cannot show: waiting, chance, cursors, events and 7.2's
// changes.

#include <set>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/info.h"
#include "harness/server.h"

namespace spillway::compat {
namespace {

// A server whose sorted sets are all packed, or all indexed. `z` holds a=1, b=2.5 and c=3.
struct SortedSetFixture {
  SortedSetFixture() { client("ZADD z 1 a 2.5 b 3 c"); }

  bool packed = GENERATE(true, false);
  Server server{Flags{"--zset-max-listpack-entries", packed ? "128" : "0"}};
  Client client = server.Connect();
};

TEST_CASE_METHOD(SortedSetFixture, "ZRANK gives the score on request", "[zsets]") {
  CHECK(client("ZRANK z a WITHSCORE") == "[:0, '1']");
  CHECK(client("ZREVRANK z a withscore") == "[:2, '1']");
  CHECK(client("ZRANK z nobody WITHSCORE") == "nil-array");
  CHECK(client("ZRANK nothing a WITHSCORE") == "nil-array");
  CHECK(client("ZRANK z a WITHSCORES") == "-ERR syntax error");
  CHECK(client("ZRANK z a WITHSCORE x") == "-ERR wrong number of arguments for 'zrank' command");
  CHECK(server.ConnectResp3()("ZRANK z b WITHSCORE") == "[:1, ,2.5]");
}

TEST_CASE_METHOD(SortedSetFixture, "Scores are printed as in Redis 7.2", "[zsets]") {
  client("ZADD s 0.1 tenth -0 zero");
  CHECK(client("ZMSCORE s tenth zero") == (packed ? "['0.1', '0']" : "['0.1', '-0']"));
  CHECK(client("ZINCRBY s -0 new") == "'-0'");
  CHECK(client("ZSCAN s 0 MATCH tenth")[1][1] == (packed ? "'0.1'" : "'0.10000000000000001'"));
  CHECK(client("ZINTER 2 z z WEIGHTS -0 0 AGGREGATE MIN WITHSCORES")[1] == "'-0'");
}

TEST_CASE_METHOD(SortedSetFixture, "A woken sorted-set pop answers in RESP3", "[zsets]") {
  Client first = server.ConnectResp3();
  Client second = server.ConnectResp3();
  Client third = server.Connect();
  BlockIn(first, "BZPOPMIN other q 0", client);
  BlockIn(second, "BZMPOP 0 2 q other MAX COUNT 2", client);
  BlockIn(third, "BZPOPMAX q 0", client);
  CHECK(client("ZADD q 1.5 a 2 b 3 c 4 d 5 e") == ":5");
  CHECK(first.Read() == "['q', 'a', ,1.5]");
  CHECK(second.Read() == "['q', [['e', ,5], ['d', ,4]]]");
  CHECK(third.Read() == "['q', 'c', '3']");
  CHECK(client("ZRANGE q 0 -1") == "['b']");
}

TEST_CASE_METHOD(SortedSetFixture, "Whatever makes a sorted set wakes its waiters", "[zsets]") {
  Client waiter = server.Connect();
  for (const std::string_view line :
       {"ZUNIONSTORE q 1 z", "ZRANGESTORE q z 0 0", "ZINCRBY q 1 a", "COPY z q", "RENAME z q"}) {
    BlockIn(waiter, "BZPOPMIN q 0", client);
    client("SET q text");
    client("DEL q");
    client(line);
    CHECK(waiter.Read() == "['q', 'a', '1']");
    client("DEL q");
  }
  CHECK(waiter("BZPOPMAX q 0.01") == "nil-array");
  CHECK(waiter("BZMPOP 0.01 1 q MIN") == "nil-array");
}

TEST_CASE_METHOD(SortedSetFixture, "ZRANDMEMBER reaches every member, with its score", "[zsets]") {
  const Reply repeated = server.ConnectResp3()("ZRANDMEMBER z -300 WITHSCORES");
  std::set<std::string> seen;
  for (const Reply& pair : repeated.elements) seen.insert(pair.ToString());
  CHECK(repeated.elements.size() == 300);
  CHECK(seen == std::set<std::string>{"['a', ,1]", "['b', ,2.5]", "['c', ,3]"});
  for (int i = 0; i < 30; ++i) {
    const Reply distinct = client("ZRANDMEMBER z 2");
    CHECK(distinct[0] != distinct[1]);
  }
  CHECK(client("ZRANDMEMBER z -9223372036854775807 WITHSCORES") == "-ERR value is out of range");
}

TEST_CASE("ZSCAN finds every member that stays while the set grows", "[zsets]") {
  const Server server;
  Client client = server.Connect();
  for (int i = 0; i < 300; ++i) client(fmt::format("ZADD z {0} old{0}", i));
  std::set<std::string> seen;
  std::string cursor = "0";
  int added = 0;
  do {
    const Reply page = client(fmt::format("ZSCAN z {} MATCH old*", cursor));
    for (size_t i = 0; i < page[1].elements.size(); i += 2) {
      CHECK(page[1][i].text == "old" + page[1][i + 1].text);
      seen.insert(page[1][i].text);
    }
    cursor = page[0].text;
    for (int i = 0; i < 5; ++i) client(fmt::format("ZADD z 0 new{}", added++));
  } while (cursor != "0");
  CHECK(added > 50);
  CHECK(seen.size() == 300);
}

}  // namespace
}  // namespace spillway::compat
