// What comparing with Debian's Redis cannot show: chance, cursors, events and the commands of 7.4.

#include <set>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/numbered.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

std::set<std::string> DistinctTexts(const Reply& reply) {
  const std::vector<std::string> texts = reply.Texts();
  return {texts.begin(), texts.end()};
}

// A server whose hashes and sets are all packed, or all in tables, and a client of it.
struct EitherFormFixture {
  std::string most_packed = GENERATE("128", "0");
  Server server{Flags{"--hash-max-listpack-entries", most_packed, "--set-max-listpack-entries",
                      most_packed, "--notify-keyspace-events", "Eghs"}};
  Client client = server.Connect();
};

// Hears the keyspace events from its construction on.
class CollectionEvents {
 public:
  explicit CollectionEvents(const Server& server) : client_(server.Connect()) {
    client_("PSUBSCRIBE __keyevent@0__:*");
  }

  // Those since the last call, as "event:key " each.
  std::string Take() {
    std::string events;
    for (Reply message = client_("PING"); message[0] != "'pong'"; message = client_.Read()) {
      const std::string& channel = message[2].text;
      events += fmt::format("{}:{} ", channel.substr(channel.find(':') + 1), message[3].text);
    }
    return events;
  }

 private:
  Client client_;
};

TEST_CASE("One HSET takes 50,000 pairs", "[hashes]") {
  const Server server;
  Client client = server.Connect();
  CHECK(client.Call(WithNumberedCopies({"HSET", "h"}, "n", 0, 50'000, 2)) == ":50000");
  CHECK(client("HLEN h") == ":50000");
  CHECK(client("HMGET h n0 n49999 n50000") == "['n0', 'n49999', nil]");
}

TEST_CASE_METHOD(EitherFormFixture, "Field TTLs are set, read and dropped", "[hashes]") {
  client("HSET h a 1 b 2 c 3 d 4");
  CHECK(client("HPEXPIREAT h 5000000000001 FIELDS 3 a b none") == "[:1, :1, :-2]");
  CHECK(client("HPEXPIRETIME h FIELDS 3 a c none") == "[:5000000000001, :-1, :-2]");
  CHECK(client("HEXPIRETIME h FIELDS 1 a") == "[:5000000001]");
  CHECK(client("HEXPIREAT h 6000000000 XX FIELDS 2 a c") == "[:1, :0]");
  CHECK(client("HEXPIREAT h 6000000000 GT FIELDS 3 a b c") == "[:0, :1, :0]");
  CHECK(client("HEXPIREAT h 6000000000 LT FIELDS 2 a c") == "[:0, :1]");
  CHECK(client("HEXPIRE h 100000 NX FIELDS 2 a d") == "[:0, :1]");
  CHECK(client("HTTL h FIELDS 1 d")[0].integer() == Approx(100'000).margin(100));
  CHECK(client("HPEXPIRE h 200000000 FIELDS 1 d") == "[:1]");
  CHECK(client("HPTTL h FIELDS 1 d")[0].integer() == Approx(200'000'000).margin(100'000));
  CHECK(client("HPERSIST h FIELDS 3 d d none") == "[:1, :-1, :-2]");

  client.Pipeline({{"HINCRBY", "h", "a", "1"}, {"HINCRBYFLOAT", "h", "b", "0.5"}});
  client.Pipeline({{"HSET", "h", "c", "3"}, {"COPY", "h", "copy"}, {"RENAME", "copy", "moved"}});
  CHECK(client("HEXPIRETIME moved FIELDS 3 a b c") == "[:6000000000, :6000000000, :-1]");

  CHECK(client("HEXPIRE h 0 XX FIELDS 3 a a c") == "[:2, :-2, :0]");
  CHECK(client("HPEXPIREAT h 1 FIELDS 3 b c d") == "[:2, :2, :2]");
  for (const char* command : {"HEXPIRE h 10", "HTTL h", "HPERSIST h"}) {
    CHECK(client(fmt::format("{} FIELDS 2 a b", command)) == "[:-2, :-2]");
  }
  CHECK(client("EXISTS h") == ":0");
}

TEST_CASE("Bad field TTLs get Redis 7.4's errors", "[hashes]") {
  const Server server;
  Client client = server.Connect();
  client.Pipeline({{"HSET", "h", "a", "1"}, {"SET", "text", "x"}});
  const char* const no_keyword =
      "-ERR Mandatory argument FIELDS is missing or not at the right position";
  const char* const miscounted =
      "-ERR The `numfields` parameter must match the number of arguments";
  for (const auto& [line, error] : std::vector<std::pair<const char*, const char*>>{
           {"HEXPIRE text x FIELDS 1 a",
            "-WRONGTYPE Operation against a key holding the wrong kind of value"},
           {"HEXPIRE h x FIELD 1 a", "-ERR value is not an integer or out of range"},
           {"HEXPIRE none -1 FIELDS 1 a", "-ERR invalid expire time, must be >= 0"},
           {"HEXPIRE h 70368744177 FIELDS 1 a", "-ERR invalid expire time in 'hexpire' command"},
           {"HPEXPIRE h 9223372036854775807 FIELDS 1 a",
            "-ERR invalid expire time in 'hpexpire' command"},
           {"HPEXPIREAT h 70368744177664 FIELDS 1 a",
            "-ERR invalid expire time in 'hpexpireat' command"},
           {"HEXPIRE h 10 NX XX FIELDS 1 a", "-ERR Multiple condition flags specified"},
           {"HTTL none FIELD 1 a", no_keyword},
           {"HEXPIRE h 10 FIELDS 0 a", "-ERR Parameter `numFields` should be greater than 0"},
           {"HPERSIST h FIELDS x a", "-ERR Number of fields must be a positive integer"},
           {"HEXPIRE h 10 FIELDS 2 a", "-ERR wrong number of arguments"},
           {"HTTL h FIELDS 1 a b", miscounted},
       }) {
    CAPTURE(line);
    CHECK(client(line) == error);
  }
  CHECK(client("HTTL h FIELDS 1 a") == "[:-1]");
  CHECK(client("HPEXPIREAT h 70368744177663 FIELDS 1 a") == "[:1]");
}

TEST_CASE_METHOD(EitherFormFixture, "Fields that expire go away unread", "[hashes]") {
  client.Pipeline({{"HSET", "stays", "a", "1", "b", "2"}, {"HSET", "goes", "a", "1", "b", "2"}});
  CollectionEvents events(server);
  std::string heard;
  const auto hears = [&](std::string_view expected) {
    heard.clear();
    return WaitUntil([&] { return (heard += events.Take()).size() >= expected.size(); }) &&
           heard == expected;
  };
  client("HPEXPIRE stays 20 FIELDS 1 a");
  CHECK(hears("hexpire:stays hexpired:stays "));
  client("HPEXPIRE goes 20 FIELDS 2 a b");
  CHECK(hears("hexpire:goes hexpired:goes del:goes "));
  CHECK(client("DBSIZE") == ":1");
  CHECK(client("HGETALL stays") == "['b', '2']");
}

TEST_CASE_METHOD(EitherFormFixture, "Hashes and sets send Redis's events", "[hashes][sets]") {
  CollectionEvents events(server);
  for (const auto& [line, expected] : std::vector<std::pair<const char*, const char*>>{
           {"HMSET h a 1 b 2", "hset:h "},
           {"HSETNX h a 1", ""},
           {"HSETNX h c 1", "hset:h "},
           {"HINCRBY h a 1", "hincrby:h "},
           {"HINCRBYFLOAT h a 1", "hincrbyfloat:h "},
           {"HEXPIRE h 100000 XX FIELDS 1 a", ""},
           {"HEXPIRE h 100000 FIELDS 2 a b", "hexpire:h "},
           {"HPERSIST h FIELDS 2 a b", "hpersist:h "},
           {"HPERSIST h FIELDS 1 a", ""},
           {"HDEL h none", ""},
           {"HDEL h a", "hdel:h "},
           {"HEXPIRE h 0 FIELDS 2 b c", "hdel:h del:h "},
           {"SADD s a b c d", "sadd:s "},
           {"SADD s a", ""},
           {"SMOVE s s a", ""},
           {"SMOVE s t a", "srem:s sadd:t "},
           {"SMOVE t s a", "srem:t del:t sadd:s "},
           {"SUNIONSTORE t s", "sunionstore:t "},
           {"SMOVE t s a", "srem:t "},
           {"SINTERSTORE t s t", "sinterstore:t "},
           {"SDIFFSTORE t s t", "sdiffstore:t "},
           {"SDIFFSTORE t t s", "del:t "},
           {"SDIFFSTORE t t s", ""},
           {"SREM s a none", "srem:s "},
           {"SPOP s 0", ""},
           {"SPOP s", "spop:s "},
           {"SPOP s 5", "spop:s del:s "},
       }) {
    CAPTURE(line);
    CHECK(!client(line).is_error());
    CHECK(events.Take() == expected);
  }
}

TEST_CASE_METHOD(EitherFormFixture, "Random picks are real and distinct", "[hashes][sets]") {
  client.Call(WithNumbered({"SADD", "s"}, "n", 0, 40));
  client.Call(WithNumberedCopies({"HSET", "h"}, "n", 0, 40, 2));
  const std::set<std::string> names = DistinctTexts(client("SMEMBERS s"));
  for (const char* command : {"SRANDMEMBER s", "HRANDFIELD h"}) {
    CHECK(DistinctTexts(client(fmt::format("{} -5000", command))) == names);
    for (const size_t count : {1, 5, 39}) {
      const auto picked = DistinctTexts(client(fmt::format("{} {}", command, count)));
      CHECK(picked.size() == count);
      CHECK(std::ranges::includes(names, picked));
    }
  }
  const Reply pairs = server.ConnectResp3()("HRANDFIELD h -50 WITHVALUES");
  CHECK(std::ranges::count_if(pairs.elements, [](auto& pair) { return pair[0] == pair[1]; }) == 50);

  std::set<std::string> popped = DistinctTexts(client("SPOP s 25"));
  popped.insert(client("SPOP s").text);
  CHECK(client("SCARD s") == ":14");
  popped.merge(DistinctTexts(client("SMEMBERS s")));
  CHECK(popped == names);
}

TEST_CASE("A small request for a vast reply is refused", "[hashes][sets]") {
  const Server server({"--proto-max-bulk-len", "16mb"});
  Client client = server.Connect();
  const std::string large(4 << 20, 'x');
  client.Pipeline({{"SADD", "s", "a"}, {"HSET", "h", "a", "1"}});
  client.Pipeline({{"SADD", "large-s", large}, {"HSET", "large-h", "n0", large}});
  for (const char* line :
       {"SRANDMEMBER s -9223372036854775807", "SRANDMEMBER s -10000000000",
        "HRANDFIELD h -9223372036854775807", "HRANDFIELD h -4611686018427387903 WITHVALUES",
        "SRANDMEMBER large-s -1000000", "HRANDFIELD large-h -1000000 WITHVALUES"}) {
    CAPTURE(line);
    CHECK(client(line).is_error());
  }
  CHECK(client.Call(WithNumberedCopies({"HMGET", "large-h"}, "n", 0, 1, 100'000)).is_error());
  CHECK(client("HRANDFIELD large-h -100000").elements.size() == 100'000);
}

TEST_CASE("HSCAN and SSCAN return all that lasts while the table resizes", "[hashes][sets]") {
  const bool hash = GENERATE(false, true);
  const Server server;
  Client client = server.Connect();
  const auto add = [&](int first, int last) {
    client.Call(WithNumberedCopies({hash ? "HSET" : "SADD", "k"}, "n", first, last, 2));
  };
  add(0, 1000);
  std::set<std::string> seen;
  std::string cursor = "0";
  int step = 0;
  do {
    const Reply page = client(fmt::format("{} k {} MATCH n?? COUNT 20 {}", hash ? "HSCAN" : "SSCAN",
                                          cursor, hash ? "NOVALUES" : ""));
    cursor = page[0].text;
    seen.merge(DistinctTexts(page[1]));
    if (step == 5) add(1000, 20'000);
    if (step == 100) client.Call(WithNumbered({hash ? "HDEL" : "SREM", "k"}, "n", 1000, 20'000));
    REQUIRE(++step < 10'000);
  } while (cursor != "0");
  CHECK(step > 100);
  CHECK(seen.size() == 90);
}

}  // namespace
}  // namespace spillway::compat
