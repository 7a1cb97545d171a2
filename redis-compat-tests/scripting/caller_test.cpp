// A script's commands run with the rights, and under the tracking, of the client that called it.

#include <catch2/catch.hpp>

#include "fixtures/acl.h"
#include "fixtures/same_replies.h"
#include "fixtures/scripting.h"

namespace spillway::compat {
namespace {

TEST_CASE_METHOD(AclFixture, "a script may do only what its caller may", "[scripting][acl]") {
  Client client = As("app", "+@all -del ~app:* &news");
  admin("MSET app:1 mine secret theirs");
  CHECK(Eval(client, "return redis.call('get', 'app:1')") == "'mine'");
  const auto [script, reason] = GENERATE(table<std::string, std::string>({
      {"return redis.call('get', 'secret')", "key"},
      {"return redis.pcall('mget', 'app:1', 'secret')", "key"},
      {"return redis.call('del', 'app:1')", "command"},
      {"return redis.call('publish', 'gossip', 'x')", "channel"},
  }));
  CHECK(Eval(client, script).starts_with("-ERR ACL failure in script"));
  const Reply entry = admin("ACL LOG 1")[0];
  CHECK(entry.Field("context") == "'lua'");
  CHECK(entry.Field("reason").text == reason);
  CHECK(entry.Field("username") == "'app'");
  CHECK(admin("EXISTS app:1") == ":1");
}

TEST_CASE_METHOD(AclFixture, "functions and SORT obey the caller's rules", "[scripting][acl]") {
  Client client = As("app", "+@all ~app:*");
  admin("SET secret1 theirs");
  admin("RPUSH app:list 1");
  admin.Call({"FUNCTION", "LOAD", LibraryOf("lib", "peek", "return redis.call('get', args[1])")});
  CHECK(client("FCALL peek 0 secret1").text.starts_with("ERR ACL failure in script"));
  CHECK(admin("FCALL peek 0 secret1") == "'theirs'");
  const std::string sort = "return redis.call('sort', 'app:list', 'get', 'secret*')";
  CHECK(Eval(client, sort).starts_with("-ERR GET option of SORT denied"));
  CHECK(Eval(admin, sort) == "['theirs']");
}

TEST_CASE("redis.acl_check_cmd answers for the caller", "[scripting][acl]") {
  CheckSameReplies({"ACL SETUSER app on nopass +eval +get ~app:*", "AUTH app any",
                    R"x(EVAL "return redis.acl_check_cmd('get', 'app:1')" 0)x",
                    R"x(EVAL "return redis.acl_check_cmd('get', 'other')" 0)x",
                    R"x(EVAL "return redis.acl_check_cmd('set', 'app:1', 'x')" 0)x"});
}

TEST_CASE("what a script reads is tracked for its caller", "[scripting][tracking]") {
  const Server server;
  Client reader = server.ConnectResp3();
  Client writer = server.Connect();
  reader("CLIENT TRACKING on NOLOOP");
  Eval(reader, "return redis.call('get', 'undeclared')");
  writer("SET undeclared 1");
  CHECK(reader.Read() == ">['invalidate', ['undeclared']]");
  reader("GET own");
  Eval(reader, "return redis.call('set', 'own', 1)");
  CHECK(reader("PING") == "+PONG");
}

}  // namespace
}  // namespace spillway::compat
