// EVAL and SCRIPT: replies, errors, atomicity, and what the rest of the server sees of a script.

#include <future>

#include <catch2/catch.hpp>

#include "fixtures/same_replies.h"
#include "fixtures/scripting.h"
#include "harness/info.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

TEST_CASE("Lua's values become Redis's replies", "[scripting]") {
  CheckSameScripts({
      "return",
      "return {1, -2.9, 'a\\0b', true, false, {}, {{'deep'}}, nil, 'lost'}",
      "return {2^53, 2^63, -2^63, 0/0, 1/0}",
      "redis.setresp(3) return {true, false}",
      R"(return {{ok = 'a\r\nb'}, {err = 'CODE a\nb'}, {ok = 1}, {err = ''}, {double = 2.5}})",
      "return {err = 'no_code'}",
      "return {{big_number = '12\\n3'}, {map = {a = {set = {b = 1}}}}, tostring, cjson.null}",
      "return {verbatim_string = {format = 'md', string = 'text'}}",
      "return {verbatim_string = {format = 'txt'}, 7}",
      "return setmetatable({}, {__index = function() return 'unseen' end})",
      "return {redis.status_reply('fine'), redis.status_reply(1), redis.error_reply()}",
      "return {redis.error_reply('one'), redis.error_reply('-MY text\\r\\n')}",
      "return redis.error_reply('')",
  });
}

TEST_CASE("Redis's replies become Lua's values", "[scripting]") {
  std::vector<std::string> scripts = {
      "redis.call('hset', 'h', 'f', 1) redis.call('sadd', 's', 'm') redis.call('zadd', 'z', 1.5, "
      "'m')"};
  for (const char* protocol : {"2", "3"}) {
    for (const char* words :
         {"'get', 'none'", "'lpop', 'none', 2", "'ping'", "'hgetall', 'h'", "'smembers', 's'",
          "'zscore', 'z', 'm'", "'hmget', 'h', 'x', 'f'", "'zrange', 'z', 0, -1, 'withscores'",
          "'incr', 'h'", "'echo', 2^40"}) {
      const std::string call = std::string("redis.setresp(") + protocol +
                               ") local reply = " + "redis.pcall(" + words + ") ";
      scripts.push_back(call + "return reply");
      scripts.push_back(call + "return cjson.encode({reply, type(reply)})");
    }
  }
  CheckSameScripts(scripts);
}

// Redis 7.0 crashes on it.
TEST_CASE("An error table without a text is an unknown error", "[scripting]") {
  const Server server;
  Client client = server.Connect();
  CHECK(Eval(client, "error({})").starts_with("-ERR unknown error"));
}

TEST_CASE("Scripts fail with Redis's errors", "[scripting]") {
  CheckSameScripts({
      "return (",
      "\n\nerror('text')",
      "error('text', 0)",
      "error()",
      "error({err = 'MINE text'})",
      "local t\nreturn t.field",
      "local function f() return f() + 1 end f()",
      "redis.call()",
      "redis.call('get', {})",
      "redis.call('nonsense')",
      "redis.call('get')",
      "redis.call('multi')",
      "redis.call('eval', 'return 1', 0)",
      "redis.call('set', 'k', 'v')\nredis.call('incr', 'k')",
      "return {pcall(redis.call, 'incr', 'k')}",
      "return {xpcall(function() redis.call('incr', 'k') end, function(e) return e.err end)}",
      "return coroutine.wrap(function() return redis.call('get', 'k') end)()",
      "redis.setresp(4)",
      "redis.setresp()",
      "redis.sha1hex()",
      "redis.log(redis.LOG_DEBUG)",
      "redis.log('high', 'text')",
      "redis.log(9, 'text')",
      "redis.set_repl(4)",
      "redis.set_repl(redis.REPL_ALL) return {redis.replicate_commands(), redis.breakpoint()}",
      "return redis.acl_check_cmd('nonsense')",
      "return redis.acl_check_cmd('get', 'k')",
      "#!lua\n\nerror('line 3')",
      "#!lua",
      "#!python\nreturn 1",
      "#!lua name=x\nreturn 1",
      "#!lua flags=no-writes,nonsense\nreturn 1",
      "#!lua flags=\nreturn 1",
      "#!lua flags=no-writes,allow-stale flags=no-cluster\nreturn redis.call('del', 'k')",
  });
}

TEST_CASE("The cache of scripts is Redis's", "[scripting]") {
  CheckSameReplies({
      "EVALSHA e0e1f9fabfc9d4800c877a703b823ac0578ff8db 0",
      "EVALSHA short nonsense",
      "EVAL 'return 1' 0",
      "EVALSHA E0E1F9FABFC9D4800C877A703B823AC0578FF8DB 0",
      "EVALSHA e0e1f9fabfc9d4800c877a703b823ac0578ff8db 1",
      "EVAL 'return 1' -1",
      "SCRIPT LOAD 'return ('",
      "SCRIPT LOAD ''",
      "FLUSHALL",
      "SCRIPT EXISTS e0e1f9fabfc9d4800c877a703b823ac0578ff8db nonsense",
      "SCRIPT FLUSH later",
      "SCRIPT FLUSH ASYNC",
      "SCRIPT EXISTS e0e1f9fabfc9d4800c877a703b823ac0578ff8db",
      "SCRIPT KILL",
      "SCRIPT DEBUG NO",
      "SCRIPT DEBUG perhaps",
      "COMMAND GETKEYS EVAL 'return 1' 0",
      "COMMAND GETKEYS EVAL 'return 1' 3 a",
      "COMMAND GETKEYSANDFLAGS FCALL_RO f 2 a b c",
  });
}

struct ScriptFixture {
  Server server;
  Client client = server.Connect();
};

TEST_CASE_METHOD(ScriptFixture, "A script may use keys that it has not declared", "[scripting]") {
  CHECK(client(R"x(EVAL "return redis.call('incr','jobs:'..ARGV[1])" 0 id)x") == ":1");
  CHECK(client("GET jobs:id") == "'1'");
  CHECK(client("EVALSHA ffffffffffffffffffffffffffffffffffffffff 0") ==
        "-NOSCRIPT No matching script. Please use EVAL.");
}

TEST_CASE_METHOD(ScriptFixture, "Scripts follow Redis 7.2 where 7.0 differs", "[scripting]") {
  CHECK(Eval(client, "return {redis.call('echo', 0.1), redis.call('echo', 1e15)}") ==
        "['0.1', '1000000000000000']");
  CHECK(Eval(client, "return {redis.call('blpop', 'none', 0), redis.call('wait', 1, 0)}") ==
        "[nil, :0]");
  CHECK(Eval(client, "return {redis.REDIS_VERSION, redis.REDIS_VERSION_NUM}") ==
        "['8.8.0', :526336]");
}

TEST_CASE_METHOD(ScriptFixture, "A script has its own database and one moment", "[scripting]") {
  client("SELECT 3");
  CHECK(Eval(client,
             "redis.call('set', 'k', 3, 'px', 1) local start = redis.call('time') "
             "repeat local now = redis.call('time') "
             "until (now[1] - start[1]) * 1e6 + now[2] - start[2] > 5000 "
             "local kept = redis.call('get', 'k') redis.call('select', 4) "
             "redis.call('set', 'k', 4) return kept") == "'3'");
  CHECK(client("GET k") == "nil");
  client("SELECT 4");
  CHECK(client("GET k") == "'4'");
}

TEST_CASE_METHOD(ScriptFixture, "No client sees half of a script", "[scripting]") {
  constexpr int kRounds = 500;
  const auto transfer = [this] {
    Client writer = server.Connect();
    for (int i = 0; i < kRounds; ++i) {
      Eval(writer, "local n = redis.call('incr', 'a') redis.call('set', 'b', n)");
    }
  };
  std::array writers = {std::async(std::launch::async, transfer),
                        std::async(std::launch::async, transfer)};
  for (int i = 0; i < kRounds; ++i) {
    const Reply both = client("MGET a b");
    REQUIRE(both[0] == both[1]);
  }
  for (std::future<void>& writer : writers) writer.get();
  CHECK(client("MGET a b") == "['1000', '1000']");
}

TEST_CASE_METHOD(ScriptFixture, "Waiters and watchers learn of a script at its end",
                 "[scripting]") {
  Client waiter = server.Connect();
  Client watcher = server.Connect();
  BlockIn(waiter, "BLPOP q 0", client);
  watcher("WATCH q");
  CHECK(Eval(client, "redis.call('rpush', 'q', 'a', 'b') return redis.call('lpop', 'q')") == "'a'");
  CHECK(waiter.Read() == "['q', 'b']");
  CHECK(watcher.Pipeline({{"MULTI"}, {"EXEC"}})[1] == "nil-array");
}

TEST_CASE_METHOD(ScriptFixture, "MONITOR, INFO and the log show what scripts do", "[scripting]") {
  Client monitor = server.Connect();
  REQUIRE(monitor("MONITOR") == "+OK");
  Eval(client, "redis.call('set', 'k', 'v') redis.pcall('get') redis.call('incr', 'k')");
  CHECK_THAT(monitor.Read().text, Contains("[0 127.0.0.1:") && Contains("\"EVAL\""));
  CHECK_THAT(monitor.Read().text, Catch::EndsWith(R"([0 lua] "set" "k" "v")"));
  CHECK_THAT(client("INFO everything").text,
             Catch::Matches("[^]*cmdstat_eval:calls=1,.*rejected_calls=0,failed_calls=1[^]*") &&
                 Catch::Matches("[^]*cmdstat_get:calls=0,.*rejected_calls=1,failed_calls=0[^]*") &&
                 Contains("errorstat_ERR:count=2") && Contains("number_of_cached_scripts:1"));
  CHECK(InfoNumber(client, "used_memory_lua") > 10'000);
  Eval(client, "redis.log(redis.LOG_WARNING, 'from', 'Lua', 5)");
  CHECK_THAT(server.Log(), Contains("# from Lua 5"));
}

TEST_CASE_METHOD(ScriptFixture, "A script's flags decide what it may do out of memory",
                 "[scripting]") {
  client("SET k v");
  client("CONFIG SET maxmemory 1");
  CHECK(Eval(client, "return redis.call('get', 'k')") == "'v'");
  CHECK_THAT(Eval(client, "return redis.call('set', 'k', 1)"), StartsWith("-OOM"));
  CHECK(Eval(client, "redis.call('del', 'k') return redis.call('set', 'k', 1)") == "+OK");
  CHECK_THAT(Eval(client, "#!lua\nreturn 1"), StartsWith("-OOM"));
  CHECK(Eval(client, "#!lua flags=no-writes\nreturn 1") == ":1");
  CHECK(Eval(client, "#!lua flags=allow-oom\nreturn redis.call('incr', 'k')") == ":2");
}

TEST_CASE_METHOD(ScriptFixture, "CLIENT PAUSE WRITE holds scripts that may write", "[scripting]") {
  const std::string digest =
      client.Call({"SCRIPT", "LOAD", "#!lua flags=no-writes\nreturn 1"}).text;
  Client writer = server.Connect();
  REQUIRE(client("CLIENT PAUSE 100000 WRITE") == "+OK");
  writer.Send("EVAL 'return 2' 0");
  CHECK(client.Call({"EVALSHA", digest, "0"}) == ":1");
  CHECK(client("EVAL_RO 'return 3' 0") == ":3");
  CHECK(writer.IsSilent());
  client("CLIENT UNPAUSE");
  CHECK(writer.Read() == ":2");
}

}  // namespace
}  // namespace spillway::compat
