// FUNCTION and FCALL, beside Redis.

#include <catch2/catch.hpp>

#include "fixtures/scripting.h"

namespace spillway::compat {
namespace {

struct TwinFixture {
  void CheckSame(const Command& command) {
    CAPTURE(command);
    CHECK(client.Call(command) == reference.Call(command));
  }

  Server server;
  Server redis = Server::Reference();
  Client client = server.ConnectResp3();
  Client reference = redis.ConnectResp3();
};

TEST_CASE_METHOD(TwinFixture, "FUNCTION LOAD refuses what Redis refuses", "[scripting]") {
  for (const char* first_line :
       {"", "#!lua name=a", "#!lua\n", "#!lua name=a name=b\n", "#!lua a=b\n", "#!lua name=a-b\n",
        "#!js name=a\n", "#!LUA NAME=a\n", "#!lua '\n"}) {
    CheckSame({"FUNCTION", "LOAD", first_line});
  }
  const std::string start =
      "#!lua name=lib\nlocal add, f = redis.register_function, function() end ";
  for (const char* rest : {"(",
                           "error('text')",
                           "math.random()",
                           "redis.call('ping')",
                           "x = 1",
                           "while true do end",
                           "add()",
                           "add('f')",
                           "add({}, f)",
                           "add('f', 1)",
                           "add('f g', f)",
                           "add('f', f) add('f', f)",
                           "add{callback = f}",
                           "add{function_name = 'f'}",
                           "add{function_name = f}",
                           "add{[f] = 1}",
                           "add{callback = 1}",
                           "add{description = {}}",
                           "add{flags = 1}",
                           "add{flags = {'x'}}",
                           "add{other = 1}"}) {
    CheckSame({"FUNCTION", "LOAD", start + rest});
  }
  CheckSame({"FUNCTION", "LOAD", "now", start});
  CheckSame({"FUNCTION", "STATS"});
}

TEST_CASE_METHOD(TwinFixture, "Libraries are added, replaced and called as in Redis",
                 "[scripting]") {
  for (const Command& command : std::vector<Command>{
           {"FUNCTION", "LOAD", LibraryOf("a", "Echo", "return {keys, args, rawget(_G, 'KEYS')}")},
           {"FCALL", "eCHO", "1", "key", "argument"},
           {"FCALL", "echo", "x"},
           {"FCALL_RO", "echo", "0"},
           {"FUNCTION", "LOAD", LibraryOf("a", "other", "")},
           {"FUNCTION", "LOAD", LibraryOf("b", "ECHO", "")},
           {"FUNCTION", "LOAD", "REPLACE", LibraryOf("a", "broken", "(")},
           {"FCALL", "echo", "0"},
           {"FUNCTION", "LOAD", "REPLACE", LibraryOf("a", "late", "redis.register_function()")},
           {"FCALL", "echo", "0"},
           {"FCALL", "late", "0"},
           {"FUNCTION", "LOAD",
            "#!lua name=b\nlocal n = 0 redis.register_function{function_name = 'count', "
            "description = 'Counts.', flags = {'allow-stale', 'no-writes'}, "
            "callback = function() n = n + 1 return math.max(n, 0) end}"},
           {"FCALL_RO", "count", "0"},
           {"FLUSHALL"},
           {"SCRIPT", "FLUSH"},
           {"FCALL", "count", "0"},
           {"FUNCTION", "LIST", "LIBRARYNAME", "B", "WITHCODE"},
           {"FUNCTION", "STATS"},
           {"FUNCTION", "DELETE", "A"},
           {"FUNCTION", "DELETE", "a"},
           {"FUNCTION", "KILL"},
           {"FUNCTION", "FLUSH", "ASYNC"},
           {"FCALL", "count", "0"}}) {
    CheckSame(command);
  }
}

TEST_CASE_METHOD(TwinFixture, "Payloads of FUNCTION DUMP go both ways", "[scripting]") {
  // Redis compresses the last two, whose lengths take more bytes.
  for (const size_t size : {0, 100, 20'000}) {
    const std::string name = "f" + std::to_string(size);
    CheckSame(
        {"FUNCTION", "LOAD", LibraryOf(name, name, "return #'" + std::string(size, 'x') + "'")});
  }
  const std::string ours = client("FUNCTION DUMP").text;
  const std::string theirs = reference("FUNCTION DUMP").text;
  CheckSame({"FUNCTION", "FLUSH"});
  CHECK(client.Call({"FUNCTION", "RESTORE", theirs}) == "+OK");
  CHECK(reference.Call({"FUNCTION", "RESTORE", ours}) == "+OK");
  CHECK(client("FUNCTION DUMP").text == ours);
  for (const char* name : {"f0", "f100", "f20000"}) CheckSame({"FCALL", name, "0"});
}

TEST_CASE_METHOD(TwinFixture, "FUNCTION RESTORE applies its policy whole", "[scripting]") {
  CheckSame({"FUNCTION", "LOAD", LibraryOf("a", "f", "return 'dumped'")});
  const std::string payload = client("FUNCTION DUMP").text;
  for (const char* library : {"a", "b"}) {
    for (const char* function : {"f", "g"}) {
      for (const char* policy : {"APPEND", "REPLACE", "FLUSH", "other"}) {
        CheckSame({"FUNCTION", "FLUSH"});
        CheckSame({"FUNCTION", "LOAD", LibraryOf(library, function, "return 'loaded'")});
        CheckSame({"FUNCTION", "RESTORE", payload, policy});
        CheckSame({"FCALL", "f", "0"});
        CheckSame({"FCALL", "g", "0"});
      }
    }
  }
  CheckSame({"FUNCTION", "RESTORE", payload.substr(1)});
  CheckSame({"FUNCTION", "RESTORE", ""});
  reference("SET k v");
  CheckSame({"FUNCTION", "RESTORE", reference("DUMP k").text});
}

}  // namespace
}  // namespace spillway::compat
