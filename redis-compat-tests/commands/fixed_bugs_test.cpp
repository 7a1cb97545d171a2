// Bugs that the release notes of Redis and Valkey list as fixed since 7.2.

#include <string>
#include <string_view>
#include <vector>

#include <catch2/catch.hpp>

#include "harness/info.h"
#include "harness/referees.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

using FixedBug = std::vector<std::string_view>;

// Runs each case on an empty database of both servers.
void CheckFixedAsIn(const Server& referee, const std::vector<FixedBug>& bugs) {
  const Server server;
  for (const FixedBug& lines : bugs) {
    Client ours = server.Connect();
    Client theirs = referee.Connect();
    for (Client* client : {&ours, &theirs}) RunAll(*client, {"CONFIG SET maxmemory 0", "FLUSHALL"});
    for (const std::string_view line : lines) {
      CAPTURE(lines.front(), line);
      CHECK(ours(line) == theirs(line));
    }
  }
}

TEST_CASE("Redis's fixes to strings, keys and hashes hold", "[referees][fixes]") {
  // clang-format off
  CheckFixedAsIn(Referees::Redis(), {
    {"BITCOUNT absent a b", "BITPOS absent 1 a", "BITCOUNT absent 0 1 WORD"},
    {"RPUSH l a", "LPOS l a RANK -9223372036854775808"},
    {"SET k v EX 100", "SET k w", "TTL k"},
    {"SET k v", "SCAN 0 COUNT 9223372036854775807", "SCAN 0 TYPE none"},
    {"COMMAND GETKEYS PFMERGE target", "COMMAND GETKEYS EVAL script"},
    {"HSET h f v", "HGETEX h EX 10 FIELDS", "HGETEX h FIELDS 1 f FIELDS 1 f",
     "HSETEX h FIELDS 1 f v FIELDS 1 f v", "HEXPIRE h 10 FIELDS 9223372036854775807 f"},
    {"HSETEX h EXAT 9999999999 FIELDS 1 f 1", "HINCRBYFLOAT h f 0.5", "HEXPIRETIME h FIELDS 1 f"},
    {"HTTL absent FIELDS 2 f g", "HEXPIRE absent 10 FIELDS 1 f"},
    {"SET k v", "CONFIG SET maxmemory 1", "SUBSCRIBE c", "GET k"},
  });
  // clang-format on
}

TEST_CASE("Redis's fixes to streams hold", "[referees][fixes]") {
  // clang-format off
  CheckFixedAsIn(Referees::Redis(), {
    {"XADD s 1 f v", "XGROUP CREATE s g 0 ENTRIESREAD 9", "XINFO GROUPS s",
     "XGROUP SETID s g 0 ENTRIESREAD 7", "XINFO GROUPS s"},
    {"XADD s 1 f v", "XADD s 2 f v", "XADD s 3 f v", "XGROUP CREATE s g 0",
     "XREADGROUP GROUP g c COUNT 1 STREAMS s >", "XADD s MAXLEN 1 4 f v", "XINFO GROUPS s"},
    {"XADD s 1 f v", "XGROUP CREATE s g 0", "XDELEX s ACKED IDS 1 1", "XGROUP DESTROY s g",
     "XDELEX s ACKED IDS 1 1"},
    {"XADD s 1 f v", "XADD s 2 f v", "XGROUP CREATE s g 0", "XREADGROUP GROUP g c STREAMS s >",
     "XACK s g 1", "XTRIM s MAXLEN ~ 0 ACKED", "XTRIM s MAXLEN ~ 0 DELREF", "XPENDING s g"},
    {"XADD s 1 f v", "XGROUP CREATE s g 0", "XREADGROUP GROUP g c CLAIM 0 STREAMS s >"},
    {"XADD s 1 f v", "XDEL s 1", "XREAD STREAMS s +"},
  });
  // clang-format on
}

TEST_CASE("Redis's fixes to scripts and ACL rules hold", "[referees][fixes]") {
  // clang-format off
  CheckFixedAsIn(Referees::Redis(), {
    {R"lua(EVAL "redis.call('SET', 'k', 1e15) return redis.call('GET', 'k')" 0)lua",
     R"lua(EVAL "return redis.call('EXPIRE', 'k', 1e8)" 0)lua"},
    {"EVAL error({}) 0", R"lua(EVAL "return bit.tohex(65535, -2147483648)" 0)lua"},
    {R"lua(EVAL "return redis.error_reply('ERR a\\r\\n+b')" 0)lua", "PING"},
    {"XADD s 1 f v", R"lua(EVAL "return redis.call('XREAD', 'BLOCK', 0, 'STREAMS', 's', 0)" 0)lua",
     R"lua(EVAL "return redis.call('WAITAOF', 0, 0, 0)" 0)lua"},
    {"ACL SETUSER u on nopass +@all ~a*", "ACL DRYRUN u MSETEX 2 a 1 b 2",
     "ACL DRYRUN u SORT a STORE a STORE b",
     "ACL DRYRUN u XREADGROUP GROUP streams a STREAMS b >", "AUTH u any", "SORT_RO a BY b*",
     "SORT_RO a GET b*", "EVAL script"},
    {"ACL SETUSER v (+get", "ACL SETUSER v %~", "ACL SETUSER v (%)", "ACL GETUSER v"},
  });
  // clang-format on
}

TEST_CASE("Valkey's fixes to hashes hold", "[referees][fixes]") {
  // clang-format off
  CheckFixedAsIn(Referees::Valkey(), {
    {"HSETEX h fxx FIELDS 1 f v", "HSETEX h PXAT 1 FIELDS 1 f v", "EXISTS h"},
    {"HSET h f v", "HPEXPIREAT h 1 XX FIELDS 1 f", "HPEXPIREAT h 1 GT FIELDS 1 f", "HGET h f"},
    {"HSETEX h EXAT 9999999999 FIELDS 1 f 1", "HINCRBY h f 1", "HEXPIRETIME h FIELDS 1 f",
     "SET h v", "TTL h"},
  });
  // clang-format on
}

// Redis 8.8.0 still checks the first.
TEST_CASE("Of two keys to store in, GEORADIUS needs the right to the last", "[fixes]") {
  const Server server;
  Client client = server.Connect();
  RunAll(client, {"ACL SETUSER u on nopass +@all ~a*", "AUTH u any"});
  CHECK_THAT(client("GEORADIUS a 0 0 1 m STORE a STORE b").text, Catch::StartsWith("NOPERM"));
}

TEST_CASE("CLIENT UNBLOCK does not end a client's wait for a pause", "[fixes]") {
  const Server server;
  Client client = server.Connect();
  Client writer = server.Connect();
  const std::string id = std::to_string(writer("CLIENT ID").integer());
  RunAll(client, {"CLIENT PAUSE 1000000 WRITE"});
  BlockIn(writer, "SET k v", client);
  CHECK(client("CLIENT UNBLOCK " + id) == ":0");
  CHECK(client("EXISTS k") == ":0");
  RunAll(client, {"CLIENT UNPAUSE"});
  CHECK(writer.Read() == "+OK");
}

}  // namespace
}  // namespace spillway::compat
