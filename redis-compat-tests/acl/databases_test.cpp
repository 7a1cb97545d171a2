// The ACL rules that limit a user to some databases.

#include <algorithm>

#include "fixtures/acl.h"
#include "harness/referees.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

constexpr std::string_view kNoDatabase = "-NOPERM No permissions to access database";

TEST_CASE_METHOD(AclFixture, "A user reaches only the databases that its rules list", "[acl]") {
  Client ann = As("ann", "~* &* +@all db=2,1");
  for (const char* line :
       {"GET k", "SET k v", "KEYS *", "SCAN 0", "RANDOMKEY", "DBSIZE", "FLUSHDB", "WATCH k",
        "MEMORY USAGE k", "EVAL 'return 1' 0", "MOVE k 1", "COPY k j DB 1", "BLPOP k 1"}) {
    CAPTURE(line);
    CHECK(ann(line) == kNoDatabase);
  }
  CHECK(ann("PING") == "+PONG");
  CHECK(ann("SPUBLISH c m") == ":0");
  REQUIRE(ann("SELECT 1") == "+OK");
  REQUIRE(ann("SET k v") == "+OK");
  for (const char* line : {"SELECT 0", "MOVE k 3", "COPY k j DB 3", "COPY k j DB 2 DB 3",
                           "COPY k j REPLACE db 3", "SWAPDB 1 3", "SWAPDB 3 1", "FLUSHALL"}) {
    CAPTURE(line);
    CHECK(ann(line) == kNoDatabase);
  }
  CHECK(ann("SELECT 99") == "-ERR DB index is out of range");
  CHECK(ann("COPY k db") == ":1");
  CHECK(ann("MOVE k 2") == ":1");
  CHECK(ann("SWAPDB 1 2") == "+OK");
  CHECK(ann("FLUSHDB") == "+OK");
  const Reply entry = admin("ACL LOG 1")[0];
  CHECK(entry.Field("reason") == "'database'");
  CHECK(entry.Field("object") == "'flushall'");
  CHECK(admin.Info("acl_access_denied_db") == "21");
}

TEST_CASE_METHOD(AclFixture, "Database rules follow SELECT inside MULTI and scripts", "[acl]") {
  Client ann = As("ann", "~* +@all db=1 (~* +select +get db=2)");
  REQUIRE(ann("MULTI") == "+OK");
  CHECK(ann("SELECT 1") == "+QUEUED");
  CHECK(ann("SET k v") == "+QUEUED");
  CHECK(ann("EXEC") == "[+OK, +OK]");

  ann.Pipeline({{"MULTI"}, {"SELECT", "2"}});
  CHECK(ann("SET k v").is_error());
  CHECK_THAT(ann("EXEC").text, Contains("EXECABORT"));

  const auto run = [&](const std::string& script) { return ann.Call({"EVAL", script, "0"}); };
  CHECK(run("return redis.call('get', 'k')") == "'v'");
  CHECK(run("redis.call('select', 2) return redis.call('get', 'k')") == "nil");
  CHECK(run("redis.call('select', 2) return redis.acl_check_cmd('set', 'k', 'v')") == "nil");
  CHECK_THAT(run("redis.call('select', 2) redis.call('set', 'k', 'v')").text, Contains("ACL"));
  CHECK_THAT(run("redis.call('select', 0)").text, Contains("access database"));
  admin("SELECT 2");
  CHECK(admin("DBSIZE") == ":0");
}

TEST_CASE_METHOD(AclFixture, "A database that is taken away is lost to waiting commands", "[acl]") {
  Client queued = As("ann", "~* +@all");
  Client blocked = As("ann");
  queued.Pipeline({{"MULTI"}, {"SET", "k", "v"}});
  blocked.Send("BLPOP list 0");
  REQUIRE(WaitUntil([&] { return admin.Info("blocked_clients") == "1"; }));
  SetUser("ann resetdbs");
  CHECK_THAT(queued("EXEC")[0].text, Contains("NOPERM") && Contains("databases"));
  REQUIRE(admin("RPUSH list x") == ":1");
  CHECK(blocked.Read() == kNoDatabase);
  CHECK(admin("LLEN list") == ":1");
}

TEST_CASE_METHOD(AclFixture, "Database rules are listed only where they limit", "[acl]") {
  SetUser("ann DB=3,1,1 (resetdbs) (alldbs)");
  CHECK(admin("ACL LIST")[0] ==
        "'user ann off sanitize-payload resetchannels db=1,3 -@all (resetchannels resetdbs -@all) "
        "(resetchannels -@all)'");
  CHECK(admin("ACL GETUSER ann").Field("databases") == "'db=1,3'");
  for (const std::string rule : {"db=", "db=1,", "db=,1", "db=x", "db=-1", "db=99999999999"})
    CHECK_THAT(admin("ACL SETUSER ann " + rule).text, Contains("modifier '" + rule + "'"));
  SetUser("ann reset");
  CHECK_THAT(admin("ACL GETUSER ann").ToString(), !Contains("databases"));
}

TEST_CASE_METHOD(AclFixture, "Valkey wants a database for the same commands", "[referees][acl]") {
  const Server valkey = Referees::Valkey();
  Client theirs = valkey.Connect();
  for (Client* client : {&admin, &theirs})
    REQUIRE((*client)("ACL SETUSER ann ~* &* +@all resetdbs") == "+OK");
  for (const std::string& name : admin("COMMAND LIST").Texts()) {
    const Reply info = theirs.Call({"COMMAND", "INFO", name})[0];
    // Valkey asks a database for some commands that use none, and none for COPY, which does.
    const Flags exceptions = {"lolwut", "cluster", "copy"};
    if (info.is_null() || name.starts_with("function|") || name.ends_with("|help") ||
        std::ranges::count(exceptions, name) != 0)
      continue;
    const size_t bar = name.find('|');
    Command request = {"ACL", "DRYRUN", "ann", name.substr(0, bar)};
    if (bar != std::string::npos) request.push_back(name.substr(bar + 1));
    request.resize(3 + std::abs(info[1].integer()), "1");
    CAPTURE(name);
    CHECK((admin.Call(request) == "+OK") == (theirs.Call(request) == "+OK"));
  }
}

}  // namespace
}  // namespace spillway::compat
