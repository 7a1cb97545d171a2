// The programs and libraries that people connect with.

#include <memory>

#include <catch2/catch.hpp>
#include <fmt/core.h>
#include <hiredis/hiredis.h>

#include "harness/server.h"
#include "harness/terminal.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

TEST_CASE("hiredis sends binary data and pipelines", "[clients]") {
  const Server server;
  const std::unique_ptr<redisContext, decltype(&redisFree)> context(
      redisConnect("127.0.0.1", server.port()), redisFree);
  REQUIRE(context->err == 0);
  REQUIRE(redisSetTimeout(context.get(), {30, 0}) == REDIS_OK);
  const auto next = [&](int type) {
    void* raw = nullptr;
    REQUIRE(redisGetReply(context.get(), &raw) == REDIS_OK);
    const std::shared_ptr<redisReply> reply(static_cast<redisReply*>(raw), freeReplyObject);
    REQUIRE(reply->type == type);
    return reply;
  };

  const std::string binary("a\0\r\n\xff", 5);
  redisAppendCommand(context.get(), "SET blob %b", binary.data(), binary.size());
  for (const char* line : {"GET blob", "GET none", "INCRBY n 7", "INCR blob", "MGET n none"}) {
    redisAppendCommand(context.get(), line);
  }
  CHECK(std::string(next(REDIS_REPLY_STATUS)->str) == "OK");
  const auto blob = next(REDIS_REPLY_STRING);
  CHECK(std::string(blob->str, blob->len) == binary);
  next(REDIS_REPLY_NIL);
  CHECK(next(REDIS_REPLY_INTEGER)->integer == 7);
  CHECK(std::string(next(REDIS_REPLY_ERROR)->str) == "ERR value is not an integer or out of range");
  CHECK(next(REDIS_REPLY_ARRAY)->elements == 2);
}

TEST_CASE("redis-cli runs commands in both protocols", "[clients]") {
  const Server server({"--requirepass", "secret"});
  const auto cli = [&](Flags flags) {
    flags.insert(flags.begin(), {"--no-auth-warning", "-a", "secret", "-n", "3"});
    return RunClientProgram("redis-cli", server.port(), flags).output;
  };
  CHECK(cli({"ping"}) == "PONG\n");
  CHECK(cli({"set", "greeting", "hello world"}) == "OK\n");
  CHECK(cli({"-3", "get", "greeting"}) == "hello world\n");
  CHECK(cli({"--scan"}) == "greeting\n");
  CHECK_THAT(cli({"--bigkeys"}), Contains("1 strings with 11 bytes"));
}

TEST_CASE("redis-cli --pipe loads a long file of inline commands", "[clients]") {
  const Server server;
  std::string file;
  for (int i = 0; i < 50'000; ++i) file += fmt::format("SET key:{0} \"value {0}\"\n\n", i);
  const Outcome outcome = RunClientProgram("redis-cli", server.port(), {"--pipe"}, file);
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.output, Contains("errors: 0, replies: 50000"));
  Client client = server.Connect();
  CHECK(client("DBSIZE") == ":50000");
  CHECK(client("GET key:49999") == "'value 49999'");
}

TEST_CASE("Interactive redis-cli completes commands and hints at arguments", "[clients]") {
  const Server server;
  Terminal terminal;
  const std::string port = std::to_string(server.port());
  Process cli({"env", "TERM=xterm", "REDISCLI_HISTFILE=/dev/null", "redis-cli", "-p", port},
              terminal.path(), terminal.path());
  terminal.Expect("", port + "> ");
  terminal.Expect("getra\t", "GETRANGE");
  terminal.Expect(" ", "key start end");
  terminal.Expect("none 0 1\r", "\"\"");
  CHECK(cli.IsRunning());
}

TEST_CASE("redis-benchmark runs its whole suite without a warning", "[clients]") {
  const Server server;
  const std::string pipeline = GENERATE("1", "16");
  const Outcome outcome = RunClientProgram("redis-benchmark", server.port(),
                                           {"-n", "800", "-c", "10", "-P", pipeline, "-q"});
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.output, Contains("MSET (10 keys): ") &&
                                 !Contains("warning", Catch::CaseSensitive::No) &&
                                 !Contains("error", Catch::CaseSensitive::No));
}

}  // namespace
}  // namespace spillway::compat
