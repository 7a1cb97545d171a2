// The options, and the files, that Redis 8.8 and Valkey 9.1 give their users.

#include <filesystem>

#include "fixtures/acl.h"
#include "harness/referees.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

Server EitherReferee(bool valkey, const Flags& flags = {}) {
  return valkey ? Referees::Valkey(flags) : Referees::Redis(flags);
}

TEST_CASE("Every option of a referee is known, and takes its default", "[referees][config]") {
  const Server referee = EitherReferee(GENERATE(false, true));
  const std::vector<std::string> options = referee.Connect()("CONFIG GET *").Texts();
  REQUIRE(options.size() > 300);
  std::string text;
  for (size_t i = 0; i < options.size(); i += 2) text += options[i] + " '" + options[i + 1] + "'\n";
  const TemporaryDirectory directory;
  CHECK(Server({directory.Write("all.conf", text)}).Connect()("PING") == "+PONG");
}

TEST_CASE("ACL rules take every command and category of a referee", "[referees][acl]") {
  const Server referee = EitherReferee(GENERATE(false, true));
  const Server server;
  Client client = server.Connect();
  for (const std::string& name : referee.Connect()("COMMAND LIST").Texts())
    CHECK(client.Call({"ACL", "SETUSER", "ann", "-" + name}) == "+OK");
  for (const std::string& name : referee.Connect()("ACL CAT").Texts())
    CHECK(client.Call({"ACL", "SETUSER", "ann", "+@" + name}) == "+OK");
}

TEST_CASE("Outside a cluster, SHUTDOWN SAFE stops a server as in Valkey", "[referees][config]") {
  const Flags flags = {"--shutdown-on-sigterm", "failover safe"};
  Server server = GENERATE(false, true) ? Referees::Valkey(flags) : Server(flags);
  Client client = server.Connect();
  CHECK(client("CONFIG GET shutdown-on-sigterm")[1] == "'safe failover'");
  CHECK(client("SHUTDOWN FAILOVER") == "-ERR SHUTDOWN FAILOVER is only supported in cluster mode.");
  client.Send("SHUTDOWN NOSAVE SAFE");
  CHECK(server.WaitForExit() == 0);
}

TEST_CASE("The stock redis.conf of Redis 8.8 starts the server", "[referees][config]") {
  const std::filesystem::path prefix =
      std::filesystem::path(Referees::RedisProgram()).parent_path().parent_path();
  const Server server({prefix / "etc/redis.conf", "--pidfile", ""});
  CHECK(server.Connect()("SET k v") == "+OK");
  CHECK_THAT(server.Log(), Contains("activerehashing"));
}

TEST_CASE("What a referee's CONFIG REWRITE and ACL SAVE write starts the server",
          "[referees][config]") {
  const bool valkey = GENERATE(false, true);
  const bool uses_acl_file = GENERATE(false, true);
  const TemporaryDirectory directory;
  const std::string path =
      directory.Write("a.conf", uses_acl_file ? "aclfile " + directory.Write("a.acl", "") : "");
  {
    const Server referee = EitherReferee(valkey, {path});
    Client client = referee.Connect();
    RunAll(client, {"CONFIG SET masterauth 'a b' masteruser m slowlog-max-len 7 maxmemory 1gb",
                    "CONFIG SET slowlog-log-slower-than 5000 maxmemory-clients 10% save '9 9'",
                    "CONFIG SET client-output-buffer-limit 'pubsub 1mb 1mb 1'",
                    "CONFIG SET oom-score-adj-values '1 2 3'",
                    "CONFIG SET min-replicas-max-lag 3 notify-keyspace-events KEA",
                    "ACL SETUSER ann on >pw %R~a* &c +@read -keys '(+set ~w)'",
                    valkey ? "ACL SETUSER bob on >pw ~* +@all db=1" : "ACL SETUSER bob +@array",
                    "CONFIG REWRITE"});
    if (uses_acl_file) REQUIRE(client("ACL SAVE") == "+OK");
  }
  const Server server({path, "--requirepass", "added"});
  Client client = server.Connect();
  if (!uses_acl_file) {
    CHECK(client("PING").is_error());
    REQUIRE(client("AUTH added") == "+OK");
  }
  CHECK(client("CONFIG GET masterauth")[1] == "'a b'");
  CHECK(client("CONFIG GET slowlog-max-len")[1] == "'7'");
  CHECK(client("CONFIG GET maxmemory-clients")[1] == "'10%'");
  Client ann = LoggedIn(server, "ann", "pw");
  CHECK(ann("SET w 1") == "+OK");
  CHECK(ann("GET a") == "nil");
  CHECK(ann("KEYS *").is_error());
  if (valkey) CHECK_THAT(LoggedIn(server, "bob", "pw")("GET a").text, Contains("database"));
}

}  // namespace
}  // namespace spillway::compat
