// What Redis 8 and Valkey have added to scripts.

#include <filesystem>

#include <catch2/catch.hpp>

#include "harness/referees.h"

namespace spillway::compat {
namespace {

void CheckValkeyScripting(const Server& server) {
  Client client = server.Connect();
  const std::string script = "return {server == redis, server.call('ping'), server.VALKEY_VERSION}";
  const std::string digest = client.Call({"SCRIPT", "LOAD", script}).text;
  CHECK(client.Call({"EVALSHA", digest, "0"}) == "[:1, +PONG, '9.1.0']");
  CHECK(client("SCRIPT SHOW " + digest).text == script);
  CHECK(client("SCRIPT SHOW " + std::string(40, '0')) == "-NOSCRIPT No matching script.");
  REQUIRE(client.Call({"FUNCTION", "LOAD",
                       "#!lua name=a\nserver.register_function('f', function() "
                       "return server.call('echo', 'x') end)"}) == "'a'");
  CHECK(client("FCALL f 0") == "'x'");
  CHECK(client("EVAL 'server.call = nil' 0").is_error());
}

void CheckRedisScripting(const Server& server) {
  Client client = server.Connect();
  const auto run = [&](const std::string& script) { return client.Call({"EVAL", script, "0"}); };
  CHECK(run("return cjson.encode(cjson.decode('[[],{}]'))") == "'[{},{}]'");
  CHECK(run("cjson.decode_array_with_array_mt(true) local t = cjson.decode('[[],{},[1]]') "
            "t[3][1] = nil return cjson.encode(t)") == "'[[],{},[]]'");
  CHECK(run("return cjson.encode(setmetatable({1, a = 2}, {__is_cjson_array = true}))") == "'[1]'");
  CHECK(run("local start = os.clock() while os.clock() == start do end "
            "local names = {} for name in pairs(os) do names[#names + 1] = name end "
            "return names") == "['clock']");
}

TEST_CASE("Scripts have the additions of Redis 8 and Valkey", "[scripting]") {
  const Server server;
  CheckValkeyScripting(server);
  CheckRedisScripting(server);
}

TEST_CASE("The referees pass the tests of their additions to scripts", "[referees]") {
  CheckValkeyScripting(Referees::Valkey());
  CheckRedisScripting(Referees::Redis());
}

TEST_CASE("valkey-benchmark runs all its default tests", "[referees]") {
  const Server server;
  const Outcome outcome = RunClientProgram(
      std::filesystem::path(Referees::ValkeyProgram()).replace_filename("valkey-benchmark"),
      server.port(), {"-q", "-n", "50", "-c", "2"});
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.output, Catch::Contains("FCALL") && !Catch::Contains("ERR"));
}

}  // namespace
}  // namespace spillway::compat
