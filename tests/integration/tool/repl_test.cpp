// spillway-tool repl, beside redis-cli and on a terminal.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/project.h"
#include "harness/server.h"
#include "harness/terminal.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

Outcome RunRepl(const Flags& flags, std::string_view input) {
  return RunProgram(Joined({ToolProgram(), "repl"}, flags), input);
}

constexpr std::string_view kEveryKindOfReply = R"(
SET greeting "hello world"
get greeting
SET "a key" 'it\'s "quoted" \n'
GET "a key"
SET bytes "\x01\xff\t\r\n\\ é"
GET bytes
SET empty ""
GET empty
GET absent
   INCRBY	number   -5
INCR greeting
NOSUCH a b
GET
RPUSH list a b c d e f g h i j k
LRANGE list 0 -1
LRANGE absent 0 -1
MGET greeting absent
BLPOP absent 0.01
XADD stream 1-1 a 1 b 2
XADD stream 2-1 c 3
XREAD STREAMS stream 0
HSET hash name Ada born 1815
HGETALL hash
ZADD scores 1.5 a inf b
SADD set 1 2
MULTI
LRANGE list 0 -1
INCR greeting
HGETALL absent
EXEC
SELECT 1
DBSIZE
INFO cluster
)";

constexpr std::string_view kRepliesOfResp3 = R"(
HSET hash name Ada born 1815
HGETALL hash
HGETALL absent
SADD set 1 2
SMEMBERS set
SMEMBERS absent
ZADD scores 1.5 a inf b
ZRANGE scores 0 -1 WITHSCORES
XADD stream 1-1 a 1 b 2
XREAD STREAMS stream 0
GET absent
INFO cluster
)";

TEST_CASE("The REPL prints what redis-cli prints", "[repl]") {
  const Server redis = Server::Reference();
  const bool raw = GENERATE(false, true);
  const Flags flags = raw ? Flags{"--raw"} : Flags{};
  Flags cli = {"redis-cli", "-p", std::to_string(redis.port()), raw ? "--raw" : "--no-raw"};
  SECTION("in RESP2") {
    const Outcome outcome = RunRepl(flags, kEveryKindOfReply);
    CHECK(outcome.status == 0);
    CHECK(outcome.output == RunProgram(cli, kEveryKindOfReply).output);
  }
  SECTION("in RESP3") {
    cli.emplace_back("-3");
    const std::string output =
        RunRepl(flags, fmt::format("HELLO 3\nPING{}", kRepliesOfResp3)).output;
    CHECK(output.substr(output.find("PONG\n") + 5) == RunProgram(cli, kRepliesOfResp3).output);
  }
}

TEST_CASE("The REPL goes on after a bad line, and stops at quit", "[repl]") {
  const auto [input, output] = GENERATE(table<std::string, std::string>({
      {"SET a \"open\nPING",
       "Invalid argument(s): a quote must be closed, and end its word\nPONG\n"},
      {"SET a b\r\n\r\nGET a\r\n", "OK\n\"b\"\n"},
      {"PING\nQuit\nPING\n", "PONG\n"},
      {"SUBSCRIBE a\n", "1) \"subscribe\"\n2) \"a\"\n3) (integer) 1\n"},
      {"CLIENT KILL TYPE normal SKIPME no\nPING\n", "(integer) 1\nPONG\n"},
      {"help getdel\nhelp nosuch\n",
       "Returns a string and deletes its key.\nThere is no command \"nosuch\"\n"},
  }));
  const Outcome outcome = RunRepl({}, input);
  CHECK(outcome.status == 0);
  CHECK(outcome.output == output);
}

TEST_CASE("The REPL names wrong usage", "[repl]") {
  const auto [flags, complaint] = GENERATE(table<Flags, std::string>({
      {Flags{"one", "two"}, "not expected: two"},
      {Flags{""}, "name is empty"},
      {Flags{"--maxmemory", "much"}, "--maxmemory needs a size"},
      {Flags{"--databases", "0"}, "--databases: Value 0 not in range"},
      {Flags{"--repair"}, "not expected: --repair"},
  }));
  const Outcome outcome = RunRepl(flags, "");
  CHECK(outcome.status == 2);
  CHECK_THAT(outcome.output, Contains(complaint));
}

TEST_CASE("The REPL and the server take turns at one file", "[repl]") {
  const TemporaryDirectory directory;
  const std::string path = directory.PathOf("data.spillway");
  CHECK(RunRepl({"--databases", "20", path}, "SELECT 19\nRPUSH list repl\n").status == 0);

  Server server({"--dir", directory.path(), "--appendonly", "yes", "--databases", "20"});
  Client client = server.Connect();
  client("SELECT 19");
  CHECK(client("RPUSH list server") == ":2");
  const Outcome refused = RunRepl({path}, "FLUSHALL\n");
  CHECK(refused.status == 3);
  CHECK_THAT(refused.output, Contains("in use by another process: stop its server first"));
  server.Stop(SIGKILL);

  const Flags spilling = {"--raw", "--databases", "20", "--maxmemory", "1mb", path};
  const std::string output = RunRepl(spilling, "SELECT 19\nLRANGE list 0 -1\nINFO memory").output;
  CHECK_THAT(output, Catch::StartsWith("OK\nrepl\nserver\n") && Contains("maxmemory:1048576"));
}

TEST_CASE("On a terminal the REPL completes, prompts and remembers", "[repl]") {
  const TemporaryDirectory home;
  // libedit never frees the name of a function that is added to it.
  const Flags command = {"env",
                         "-i",
                         "TERM=xterm",
                         "ASAN_OPTIONS=detect_leaks=0",
                         "HOME=" + home.path(),
                         ToolProgram(),
                         "repl",
                         home.PathOf("data")};
  {
    Terminal terminal;
    Process repl(command, terminal.path(), terminal.path());
    terminal.Expect("", "spillway> ");
    terminal.Expect("SETRA\t", "NGE ");
    terminal.Expect("key 0 \"é b\"\r", "(integer) 4\r\nspillway> ");
    terminal.Expect("hinc\t", "rby");
    terminal.Expect("\t", "hincrby  hincrbyfloat");
    terminal.Expect(
        "\x15"
        "client getn\t\r",
        "(nil)\r\nspillway> ");
    terminal.Expect("get key\r", "\"\\xc3\\xa9 b\"\r\nspillway> ");
    terminal.Expect("select 2\r", "spillway[2]> ");
    terminal.Expect("multi\r", "spillway[2](TX)> ");
    repl.Signal(SIGINT);
    CHECK(repl.Wait() == -SIGINT);
  }
  Terminal terminal;
  Process repl(command, terminal.path(), terminal.path());
  terminal.Expect("", "spillway> ");
  terminal.Expect("\x1b[A\x1b[A\x1b[A\r", "\"\\xc3\\xa9 b\"\r\nspillway> ");
  terminal.Expect("\x04", "\n");
  CHECK(repl.Wait() == 0);
}

TEST_CASE("A signal ends the REPL and not the script that runs it", "[repl]") {
  const TemporaryDirectory home;
  Terminal terminal;
  const Process script(
      {"env", "HOME=" + home.path(), "sh", "-c",
       R"(exec 3<&0; "$0" repl <&3 & echo $! >~/pid; wait; echo the script goes on)",
       ToolProgram()},
      terminal.path(), terminal.path());
  terminal.Expect("", "spillway> ");
  REQUIRE(WaitUntil([&] { return !ReadFile(home.PathOf("pid")).empty(); }));
  kill(std::stoi(ReadFile(home.PathOf("pid"))), SIGTERM);
  terminal.Expect("", "the script goes on");
}

TEST_CASE("Replies do not go into the data file when standard output is closed", "[system-calls]") {
  const TemporaryDirectory directory;
  const std::string path = directory.PathOf("data");
  const Outcome unheard =
      RunProgram({"sh", "-c", R"(exec "$0" repl "$1" >&-)", ToolProgram(), path}, "SET a 1\n");
  CHECK(unheard.output == "spillway-tool: " + path +
                              " did not exist, and has been made as an empty database\n"
                              "spillway-tool: Could not write the replies\n");
  CHECK(RunRepl({path}, "GET a\n").output == "\"1\"\n");
}

TEST_CASE("The tool passes no control character from a file or a reply on", "[text]") {
  CHECK(RunRepl({}, R"(EVAL "return {{ok=ARGV[1]}, {err=ARGV[1]}}" 0 "a\x1b[2Jb")").output ==
        "1) a [2Jb\n2) (error) a [2Jb\n");

  const TemporaryDirectory directory;
  const std::string manifest =
      directory.Write("a.manifest", "file \"x\\n\\x1b[2J\" seq 1 type i\n");
  const Outcome outcome = RunProgram({ToolProgram(), "import", manifest, directory.PathOf("data")});
  CHECK_THAT(outcome.output, Contains(directory.PathOf("x  [2J")));
  CHECK(outcome.output.find_first_of("\n\x1b") == outcome.output.size() - 1);
}

}  // namespace
}  // namespace spillway::compat
