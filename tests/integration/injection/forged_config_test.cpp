// What a client can bring into the files that the server writes, and where it can have them go.

#include <filesystem>
#include <set>

#include <catch2/catch.hpp>

#include "fixtures/persistence.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

// Gives `value` to every option that takes it but the password, and returns their names.
Flags SetWhereverTaken(Client& client, const std::string& value) {
  Flags taken;
  const Flags pairs = client("CONFIG GET *").Texts();
  for (size_t i = 0; i < pairs.size(); i += 2) {
    if (pairs[i] != "requirepass" && client.Call({"CONFIG", "SET", pairs[i], value}) == "+OK")
      taken.push_back(pairs[i]);
  }
  return taken;
}

std::set<std::string> NamesWithin(const TemporaryDirectory& directory) {
  std::set<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(directory.path()))
    names.insert(entry.path().filename());
  return names;
}

}  // namespace

TEST_CASE("CONFIG REWRITE keeps any value on its own line", "[text]") {
  const auto value = GENERATE(as<std::string>(), "a\nmaxmemory 1", "a\rmaxmemory 1", "#a",
                              "a\" \nmaxmemory \"1", "a' b\\", std::string("a\0b\xff", 4));
  CAPTURE(value);
  const TemporaryDirectory directory;
  Server server({directory.Write("redis.conf", "")});
  Client client = server.Connect();
  REQUIRE(SetWhereverTaken(client, value).size() > 30);
  const Reply before = client("CONFIG GET *");
  REQUIRE(client("CONFIG REWRITE") == "+OK");
  CHECK(ReadFile(directory.PathOf("redis.conf")).find("\nmaxmemory") == std::string::npos);
  Restart(server, SIGTERM);
  CHECK(server.Connect()("CONFIG GET *") == before);
}

TEST_CASE("saved users have their control characters escaped", "[text]") {
  const TemporaryDirectory directory;
  const bool in_acl_file = GENERATE(false, true);
  const std::string path = directory.Write("file", "");
  Server server(in_acl_file ? Flags{"--aclfile", path} : Flags{path});
  Client client = server.Connect();
  REQUIRE(client.Call({"ACL", "SETUSER", "a\x1b[2J", "~b\u2028user", "(&c\x1e)"}) == "+OK");
  const Reply before = client("ACL LIST");
  REQUIRE(client(in_acl_file ? "ACL SAVE" : "CONFIG REWRITE") == "+OK");
  CHECK_THAT(ReadFile(path),
             Catch::Contains(R"(user "a\x1b[2J" off sanitize-payload "~b\xe2\x80\xa8user" )"
                             R"text(resetchannels -@all "(resetchannels &c\x1e -@all)")text"
                             "\n"));
  Restart(server, SIGTERM);
  CHECK(server.Connect()("ACL LIST") == before);
}

TEST_CASE("CONFIG SET changes no place that the server writes to", "[text]") {
  const TemporaryDirectory settings;
  const TemporaryDirectory outside;
  Server server({settings.Write("redis.conf", ""), "--aclfile", settings.Write("users", "")});
  Client client = server.Connect();
  const auto refusal = [&](const std::string& name) {
    const std::string text = client.Call({"CONFIG", "SET", name, outside.PathOf("x")}).text;
    return text.substr(text.find(" - ") + 3);
  };
  for (const char* name : {"dir", "dbfilename", "datafilename", "appendfilename", "appenddirname"})
    CHECK(refusal(name) == "can't set protected config");
  for (const char* name : {"logfile", "pidfile", "aclfile", "unixsocket"})
    CHECK(refusal(name) == "can't set immutable config");
  CHECK(client("CONFIG SET enable-protected-configs yes") ==
        "-ERR CONFIG SET failed (possibly related to argument 'enable-protected-configs') - "
        "clients can never change a path, so the only value is \"no\"");

  // Nor does any other option, now or after a restart.
  REQUIRE(SetWhereverTaken(client, outside.PathOf("x")).size() > 30);
  for (int run = 0; run < 2; ++run) {
    client = server.Connect();
    RunAll(client, {"CONFIG SET appendonly yes", "SET a 1", "SAVE", "ACL SAVE", "CONFIG REWRITE"});
    Compact(client);
    Restart(server, SIGTERM);
  }
  CHECK(NamesWithin(outside).empty());
  CHECK(NamesWithin(settings) == std::set<std::string>{"redis.conf", "users"});
  CHECK(NamesWithin(server.directory()) ==
        std::set<std::string>{"data.spillway", "dump.rdb", "server.log"});
}

TEST_CASE("an RDB file cannot be given the data file's name", "[text]") {
  CHECK_THROWS_WITH(
      Server(Lasting({"--dbfilename", "data.spillway"})),
      Catch::Contains("dbfilename and datafilename are both data.spillway: change one\n"));
}

}  // namespace spillway::compat
