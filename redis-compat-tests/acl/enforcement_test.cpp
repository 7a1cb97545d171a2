// What a change of rules does to clients that are in the middle of something.

#include <atomic>
#include <future>

#include "fixtures/acl.h"
#include "harness/info.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

constexpr std::string_view kNoKeyRight = "-NOPERM No permissions to access a key";

TEST_CASE_METHOD(AclFixture, "A transaction is checked when queued and when run", "[acl]") {
  Client client = As("ann", "+@all ~a ~b &c");
  client("MULTI");
  CHECK(client("SET a 1") == "+QUEUED");
  SECTION("queued") {
    CHECK(client("SET other 1") == kNoKeyRight);
    CHECK_THAT(client("EXEC").text, StartsWith("EXECABORT"));
    CHECK(admin("DBSIZE") == ":0");
  }
  SECTION("run") {
    client.Pipeline({{"SET", "b", "1"}, {"INCR", "a"}, {"PUBLISH", "c", "m"}});
    SetUser("ann resetkeys ~a resetchannels -incr");
    const Reply replies = client("EXEC");
    CHECK(replies[0] == "+OK");
    CHECK_THAT(replies[1].text, StartsWith("NOPERM ACLs rules changed") && Contains("keys"));
    CHECK_THAT(replies[2].text, Contains("execute the command"));
    CHECK_THAT(replies[3].text, Contains("channels"));
    CHECK(admin("MGET a b") == "['1', nil]");
    CHECK(admin("ACL LOG")[0].Field("context") == "'multi'");
  }
  SECTION("after the user has changed within it") {
    SetUser("bob on nopass");
    client.Pipeline({{"AUTH", "bob", "any"}, {"SET", "a", "2"}});
    CHECK_THAT(client("EXEC")[2].text, StartsWith("NOPERM"));
    CHECK(admin("GET a") == "'1'");
  }
}

TEST_CASE_METHOD(AclFixture, "A blocked command is checked again before it is served", "[acl]") {
  Client loser = As("ann", "+@all ~*");
  Client next = As("bob", "+blpop ~jobs");
  BlockIn(loser, "BLPOP jobs 0", admin);
  BlockIn(next, "BLPOP jobs 0", admin);
  SetUser("ann resetkeys");
  CHECK(admin("RPUSH jobs first second") == ":2");
  CHECK(loser.Read() == kNoKeyRight);
  CHECK(next.Read() == "['jobs', 'first']");
  CHECK(admin("LRANGE jobs 0 -1") == "['second']");
  CHECK(loser("PING") == "+PONG");
  CHECK(admin("ACL LOG")[0].Field("object") == "'jobs'");
}

TEST_CASE_METHOD(AclFixture, "SORT's patterns need the right to read every key", "[acl]") {
  admin.Pipeline({{"RPUSH", "list", "1"}, {"SET", "secret1", "s"}});
  Client client = As("ann", "+sort ~list ~secret* (+get ~*)");
  CHECK(client("SORT list BY nosort") == "['1']");
  CHECK(client("SORT list BY secret*") ==
        "-ERR BY option of SORT denied due to insufficient ACL permissions.");
  CHECK(client("SORT list GET secret*") ==
        "-ERR GET option of SORT denied due to insufficient ACL permissions.");
  SetUser("ann %R~*");
  CHECK(client("SORT list GET secret*") == "['s']");
}

TEST_CASE_METHOD(AclFixture, "The clients of a user that goes are disconnected", "[acl]") {
  Client idle = As("ann", "+@all ~*");
  Client blocked = As("ann");
  Client other = As("bob", "+@all");
  BlockIn(blocked, "BLPOP jobs 0", admin);
  SECTION("deleted") { CHECK(admin("ACL DELUSER ann") == ":1"); }
  SECTION("killed") { CHECK(admin("CLIENT KILL USER ann") == ":2"); }
  SECTION("deleted by itself") {
    idle.SendBytes("ACL DELUSER ann\r\nSET k v\r\n");
    CHECK(idle.Read() == ":1");
  }
  admin("RPUSH jobs kept");
  CHECK(idle.ReadUntilClosed().empty());
  CHECK(blocked.ReadUntilClosed().empty());
  CHECK(admin("KEYS *") == "['jobs']");
  CHECK(other("PING") == "+PONG");
}

TEST_CASE_METHOD(AclFixture, "A subscriber that loses its channel is disconnected", "[acl]") {
  const std::string verb = GENERATE("SUBSCRIBE", "PSUBSCRIBE", "SSUBSCRIBE");
  Client loser = As("ann", "+@all allchannels");
  Client keeper = As("ann");
  Client other = As("bob", "+@all &lost");
  REQUIRE_FALSE(loser(verb + " lost").is_error());
  REQUIRE_FALSE(keeper(verb + " kept").is_error());
  REQUIRE_FALSE(other(verb + " lost").is_error());
  // A pattern must be allowed letter for letter.
  SetUser(verb == "PSUBSCRIBE" ? "ann resetchannels &l* (&kept)" : "ann resetchannels (&k*)");
  admin.Pipeline({{"PUBLISH", "lost", "m"}, {"SPUBLISH", "lost", "m"}});
  CHECK(loser.ReadUntilClosed().empty());
  CHECK(keeper("PING") == "['pong', '']");
  CHECK(other.Read().elements.back() == "'m'");
}

// Runs `work` on a few clients of the user at once, while `change` runs on this thread. Returns
// what they complain of.
template <typename Work, typename Change>
std::string RaceAgainstRules(AclFixture& fixture, Work work, Change change) {
  std::atomic<bool> done = false;
  std::vector<std::future<std::string>> complaints;
  complaints.reserve(3);
  for (int i = 0; i < 3; ++i) {
    complaints.push_back(std::async(std::launch::async, [&, client = fixture.As("ann")]() mutable {
      std::string complaint;
      while (!done && complaint.empty()) complaint = work(client);
      return complaint;
    }));
  }
  CHECK_NOTHROW(change());
  done = true;
  std::string all;
  for (std::future<std::string>& complaint : complaints) all += complaint.get();
  return all;
}

TEST_CASE_METHOD(AclFixture, "No thread reads what is written after it lost the right", "[acl]") {
  SetUser("ann +@all ~* &*");
  const auto read = [](Client& client) -> std::string {
    for (const Reply& reply : client.Pipeline(std::vector<Command>(20, {"GET", "k"}))) {
      if (reply != "nil" && reply != kNoKeyRight) return reply.ToString();
    }
    return "";
  };
  const auto hide_and_write = [&] {
    for (int i = 0; i < 300; ++i) {
      admin.Pipeline({{"MULTI"},
                      {"ACL", "SETUSER", "ann", "resetkeys"},
                      {"SET", "k", "hidden"},
                      {"EXEC"},
                      {"DEL", "k"},
                      {"ACL", "SETUSER", "ann", "allkeys"}});
    }
  };
  CHECK(RaceAgainstRules(*this, read, hide_and_write).empty());
}

TEST_CASE_METHOD(AclFixture, "Other threads see a change of rules whole", "[acl]") {
  SetUser("ann +@all ~k");
  const auto read = [](Client& client) -> std::string {
    const Reply reply = client.Pipeline({{"MULTI"}, {"GET", "k"}, {"GET", "k"}, {"EXEC"}}).back();
    return reply == "[nil, nil]" ? "" : reply.ToString();
  };
  const auto rebuild = [&] {
    for (int i = 0; i < 300; ++i) {
      admin("ACL SETUSER ann reset on >secret +@transaction +get ~k");
      admin("ACL SETUSER ann reset nonsense");
    }
  };
  CHECK(RaceAgainstRules(*this, read, rebuild).empty());
}

}  // namespace
}  // namespace spillway::compat
