// CONFIG, and configuration files that Redis uses.

#include <map>
#include <set>

#include <catch2/catch.hpp>

#include "base/text/text.h"
#include "fixtures/same_replies.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

std::map<std::string, std::string> OptionsMatching(const Server& server,
                                                   const std::string& pattern) {
  const std::vector<std::string> texts = server.Connect().Call({"CONFIG", "GET", pattern}).Texts();
  std::map<std::string, std::string> options;
  for (size_t i = 0; i < texts.size(); i += 2) options.emplace(texts[i], texts.at(i + 1));
  return options;
}

TEST_CASE("CONFIG answers as Redis does", "[config]") {
  CheckSameReplies({
      "CONFIG",
      "CONFIG nope",
      "CONFIG GET",
      "CONFIG GET MaxClients",
      "CONFIG GET TIMEOU? timeout*t t[i]meout",
      "CONFIG SET timeout",
      "CONFIG SET timeout 1 hz",
      "CONFIG SET timeout 100 TIMEOUT 200",
      "CONFIG SET timeout 100 nope 1",
      "CONFIG SET timeout 100 hz x",
      "CONFIG GET timeout",
      "CONFIG SET timeout -1",
      "CONFIG SET timeout 99999999999",
      "CONFIG SET hz 100000",
      "CONFIG GET hz",
      "CONFIG SET maxmemory 1.5gb",
      "CONFIG SET maxmemory 3G maxmemory-policy VOLATILE-TTL",
      "CONFIG GET maxmemory",
      "CONFIG GET maxmemory-policy",
      "CONFIG SET proto-max-bulk-len 1",
      "CONFIG SET protected-mode 1",
      "CONFIG SET maxclients 0",
      "CONFIG SET dir .",
      "CONFIG SET logfile x",
      "CONFIG SET daemonize no",
      "CONFIG SET include x",
      "CONFIG SET zset-max-ziplist-value 1kb",
      "CONFIG GET zset-max-listpack-value",
      "CONFIG SET notify-keyspace-events Egx",
      "CONFIG GET notify-keyspace-events",
      "CONFIG SET slowlog-log-slower-than -2",
      "CONFIG SET client-output-buffer-limit 'normal 1gb 1g 5 replica 1 2 3'",
      "CONFIG SET client-output-buffer-limit 'normal 1 2'",
      "CONFIG SET client-output-buffer-limit 'other 1 2 3'",
      "CONFIG SET client-output-buffer-limit 'pubsub 1 2 x'",
      "CONFIG GET client-output-buffer-limit",
      "CONFIG SET lazyfree-lazy-expire yes",
      "CONFIG GET lazyfree-lazy-expire",
      "CONFIG RESETSTAT",
      "CONFIG RESETSTAT now",
      "CONFIG REWRITE",
      "FUNCTION FLUSH",
      "FUNCTION FLUSH later",
      "FUNCTION LIST",
  });
  CHECK(Server().ConnectResp3()("CONFIG GET hz") == "{'hz': '10'}");
}

TEST_CASE("Every option of Redis's is there, with its default", "[config]") {
  const std::set<std::string> set_by_harness = {"port", "dir", "client-output-buffer-limit"};
  const auto ours = OptionsMatching(Server(), "*");
  for (const auto& [name, value] : OptionsMatching(Server::Reference(), "*")) {
    CAPTURE(name);
    CHECKED_IF(ours.contains(name)) {
      if (!set_by_harness.contains(name)) CHECK(ours.at(name) == value);
    }
  }
}

TEST_CASE("A file with every option of Redis's starts the server", "[config]") {
  std::string text;
  for (const auto& [name, value] : OptionsMatching(Server::Reference(), "*")) {
    text += name + " " + Quoted(value) + "\n";
  }
  const TemporaryDirectory directory;
  const Server server({directory.Write("redis.conf", text)});
  CHECK_THAT(server.Log(), Contains("have no effect here: ") && Contains(", activerehashing, "));
}

TEST_CASE("Each server starts from the file that the other has rewritten", "[config]") {
  const TemporaryDirectory directory;
  const std::string file = directory.Write("redis.conf", "# Mine\ntimeout 100\n");
  // Each file names the directory of the server that wrote it, so that must stay.
  const Server redis = Server::Reference({file});
  REQUIRE(redis.Connect()("CONFIG SET maxmemory 1gb") == "+OK");
  REQUIRE(redis.Connect()("CONFIG REWRITE") == "+OK");

  const Server server({file});
  CHECK(OptionsMatching(server, "maxmemory").at("maxmemory") == "1073741824");
  REQUIRE(server.Connect()("CONFIG SET timeout 200 notify-keyspace-events KEA") == "+OK");
  REQUIRE(server.Connect()("CONFIG REWRITE") == "+OK");
  CHECK_THAT(ReadFile(file), StartsWith("# Mine\ntimeout 200\n"));

  std::string text = ReadFile(file);
  const size_t unknown_to_redis = text.find("\nthreads ");
  if (unknown_to_redis != std::string::npos) text.insert(unknown_to_redis + 1, "# ");
  const Server restarted = Server::Reference({directory.Write("redis.conf", text)});
  CHECK(restarted.Connect()("CONFIG GET notify-keyspace-events")[1] == "'AKE'");
}

TEST_CASE("A packing limit takes effect at once", "[config]") {
  const auto [option, command, encoding] = GENERATE(table<std::string, std::string, std::string>({
      {"hash-max-listpack-entries", "HSET k a 1 b 2", "'hashtable'"},
      {"hash-max-ziplist-value", "HSET k a 12", "'hashtable'"},
      {"set-max-intset-entries", "SADD k 1 2", "'hashtable'"},
      {"set-max-listpack-entries", "SADD k a b", "'hashtable'"},
      {"set-max-listpack-value", "SADD k ab", "'hashtable'"},
      {"list-max-listpack-size", "RPUSH k a b", "'quicklist'"},
  }));
  const Server server;
  Client client = server.Connect();
  client(command);
  CHECK(client("OBJECT ENCODING k") != encoding);
  client("DEL k");
  REQUIRE(client.Call({"CONFIG", "SET", option, "1"}) == "+OK");
  client(command);
  CHECK(client("OBJECT ENCODING k") == encoding);
}

TEST_CASE("rename-command hides and swaps commands as in Redis", "[config]") {
  const TemporaryDirectory directory;
  const std::string file = directory.Write("redis.conf",
                                           "rename-command FLUSHALL \"\"\n"
                                           "rename-command config Secret\n"
                                           "rename-command incr spare\n"
                                           "rename-command decr incr\n"
                                           "rename-command spare decr\n");
  CheckSameReplies({"FLUSHALL SYNC", "'' x", "CONFIG GET hz", "SECRET GET hz", "secret GET",
                    "spare n", "INCR n", "INCR", "MULTI", "flushall sync", "EXEC",
                    "COMMAND INFO flushall config", "COMMAND LIST FILTERBY PATTERN flusha*"},
                   {file});
}

TEST_CASE("A rename that cannot be made stops the start", "[config]") {
  const TemporaryDirectory directory;
  CHECK_THROWS_WITH(Server({directory.Write("a.conf", "\nrename-command flushal x")}),
                    Contains("a.conf:2: rename-command: there is no command 'flushal'"));
  CHECK_THROWS_WITH(Server({"--rename-command", "get", "SET"}),
                    Contains("there already is a command 'SET'"));
}

TEST_CASE("Hiding a command that only Redis has is no error", "[config]") {
  const TemporaryDirectory directory;
  const Server server({directory.Write("a.conf", "rename-command DEBUG \"\"\n")});
  CHECK_THAT(server.Connect()("DEBUG SLEEP 0").text, StartsWith("ERR unknown command"));
}

TEST_CASE("A rewritten file still finds what it includes", "[config]") {
  const TemporaryDirectory directory;
  directory.Write("more.conf", "maxclients 77\n");
  const std::string file =
      directory.Write("a.conf", "dir " + directory.path() + "\ninclude more.conf\n");
  Server server({file});
  REQUIRE(server.Connect()("CONFIG REWRITE") == "+OK");
  server.Stop();
  server.Start();
  CHECK(server.Connect()("CONFIG GET maxclients")[1] == "'77'");
}

}  // namespace
}  // namespace spillway::compat
