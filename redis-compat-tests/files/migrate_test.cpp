// MIGRATE between Spillway and Redis.

#include <fmt/core.h>

#include "fixtures/rdb_files.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

void MigrateAllKeys(Client& from, const Server& to) {
  Command command = {"MIGRATE", "127.0.0.1", std::to_string(to.port()), "", "0", "30000", "KEYS"};
  for (const std::string& key : from("KEYS *").Texts()) command.push_back(key);
  CHECK(from.Call(command) == "+OK");
  CHECK(from("DBSIZE") == ":0");
}

TEST_CASE("MIGRATE moves every type from Redis to Spillway and back", "[files][migrate]") {
  const Server redis = DebuggableRedis({"--sanitize-dump-payload", "yes"});
  const Server server(GENERATE(Flags(), AllCold()));
  Client theirs = redis.Connect();
  Client ours = server.Connect();
  WriteEveryEncoding(theirs);
  // MIGRATE sends the time that is left, so expiry times shift a little.
  RunAll(theirs, {"PERSIST list:long", "PERSIST string:0"});
  const Fingerprint before = FingerprintOfRedis(theirs);
  MigrateAllKeys(theirs, server);
  MigrateAllKeys(ours, redis);
  CHECK(FingerprintOfRedis(theirs) == before);
}

// With Redis as the source, the same expectations hold for Redis's own MIGRATE.
TEST_CASE("MIGRATE's options and errors are the same in both directions", "[files][migrate]") {
  const Server redis = Server::Reference();
  const Server server;
  const bool outward = GENERATE(true, false);
  CAPTURE(outward);
  const Server& destination = outward ? redis : server;
  Client source = (outward ? server : redis).Connect();
  Client target = destination.Connect();
  const auto migrate = [&](std::string_view rest) {
    return source(fmt::format("MIGRATE 127.0.0.1 {} {}", destination.port(), rest));
  };
  RunAll(source, {"MSET a 1 b 2 c 3", "EXPIRE a 5000"});
  RunAll(target, {"SELECT 2"});

  SECTION("COPY, REPLACE and KEYS") {
    CHECK(migrate("absent 2 30000") == "+NOKEY");
    CHECK(migrate("a 2 30000 COPY") == "+OK");
    CHECK(target("TTL a").integer() == Approx(5000).margin(100));
    CHECK(source("INCR a") == ":2");
    CHECK(migrate("'' 2 30000 KEYS a absent b") ==
          "-ERR Target instance replied with error: BUSYKEY Target key name already exists.");
    CHECK(source("MGET a b c") == "['2', nil, '3']");
    CHECK(target("MGET a b c") == "['1', '2', nil]");
    CHECK(migrate("'' 2 30000 REPLACE KEYS a c") == "+OK");
    CHECK(source("DBSIZE") == ":0");
    CHECK(target("MGET a b c") == "['2', '2', '3']");
  }
  SECTION("AUTH and AUTH2") {
    RunAll(target, {"CONFIG SET requirepass secret", "ACL SETUSER mover on >word ~* +@all"});
    CHECK_THAT(migrate("a 2 30000").text, Catch::Contains("replied with error: NOAUTH"));
    CHECK_THAT(migrate("a 2 30000 AUTH wrong").text, Catch::Contains("error: WRONGPASS"));
    CHECK(migrate("a 2 30000 AUTH secret") == "+OK");
    CHECK(migrate("b 2 30000 AUTH2 mover word") == "+OK");
    CHECK(source("KEYS *") == "['c']");
    CHECK(target("MGET a b") == "['1', '2']");
  }
  SECTION("a target that does not answer") {
    RunAll(target, {"CLIENT PAUSE 60000 WRITE"});
    CHECK(migrate("a 2 50") == "-IOERR error or timeout reading to target instance");
    CHECK(source("GET a") == "'1'");
    RunAll(target, {"CLIENT UNPAUSE"});
    CHECK(migrate("b 2 30000") == "+OK");
    CHECK(target("GET b") == "'2'");
  }
  SECTION("wrong arguments") {
    const ReservedPort unused;
    CHECK_THAT(source(fmt::format("MIGRATE 127.0.0.1 {} a 0 1000", unused.number())).text,
               Catch::StartsWith("IOERR error or timeout"));
    CHECK(migrate("a 99 30000") ==
          "-ERR Target instance replied with error: ERR DB index is out of range");
    CHECK(migrate("a two 30000") == "-ERR value is not an integer or out of range");
    CHECK(migrate("a 2 30000 AUTH") == "-ERR syntax error");
    CHECK_THAT(migrate("a 2 30000 KEYS b").text,
               Catch::Contains("must be set to the empty string"));
    CHECK(source("DBSIZE") == ":3");
  }
}

}  // namespace
}  // namespace spillway::compat
