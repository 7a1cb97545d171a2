// What client libraries send when they connect.

#include <map>
#include <sstream>

#include <catch2/catch.hpp>

#include "base/text/numbers.h"
#include "fixtures/same_replies.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

std::map<std::string, std::string> ClientFields(const Reply& description) {
  std::map<std::string, std::string> fields;
  std::istringstream words(description.text);
  for (std::string word; words >> word;) {
    fields.emplace(word.substr(0, word.find('=')), word.substr(word.find('=') + 1));
  }
  return fields;
}

TEST_CASE("HELLO switches the protocol, authenticates and names the client", "[connection]") {
  const Server server;
  Client client = server.Connect();
  const Reply greeting = client("hello 3 auth default any setname web");
  CHECK(greeting.type == '%');
  CHECK(greeting.Field("server") == "'redis'");
  CHECK(greeting.Field("version").text == client.Info("redis_version"));
  CHECK(greeting.Field("proto") == ":3");
  CHECK(greeting.Field("id") == client("CLIENT ID"));
  CHECK(greeting.Field("mode") == "'standalone'");
  CHECK(greeting.Field("role") == "'master'");
  CHECK(greeting.Field("modules") == "[]");
  CHECK(client("CLIENT GETNAME") == "'web'");

  CHECK(client("HELLO 4") == "-NOPROTO unsupported protocol version");
  CHECK(client("HELLO").Field("proto") == ":3");
  CHECK(client("GET none") == "_");
  CHECK(client("HELLO 2").type == '*');
  CHECK(client("GET none") == "nil");
}

TEST_CASE("Connection commands refuse what Redis refuses", "[connection]") {
  CheckSameReplies({
      "HELLO x",
      "HELLO 1",
      "HELLO 3 nope",
      "HELLO 3 AUTH default",
      "HELLO 3 SETNAME",
      "HELLO 3 SETNAME 'a b'",
      "HELLO 3 AUTH nobody any",
      "GET none",
      "AUTH any",
      "AUTH default any",
      "AUTH nobody any",
      "AUTH a b c",
      "CLIENT GETNAME",
      "CLIENT SETNAME 'a b'",
      "CLIENT SETNAME web",
      "CLIENT SETNAME ''",
      "CLIENT GETNAME",
      "CLIENT ID 1",
      "client nope",
      "CLIENT KILL ID 999999",
      "CLIENT KILL nowhere:1",
      "CLIENT LIST TYPE nope",
      "CLIENT LIST ID x",
      "CLIENT REPLY nope",
      "CLIENT NO-EVICT on",
      "CLIENT NO-EVICT maybe",
      "CLIENT KILL ID 0",
      "CLIENT KILL USER nobody",
      "CLIENT KILL SKIPME maybe",
      "CLIENT KILL TYPE master ID",
      "CLIENT LIST TYPE normal ID",
      "CLIENT UNBLOCK 999999",
      "CLIENT UNBLOCK x nope",
      "CLIENT UNBLOCK 1 error x",
      "CLIENT PAUSE -1",
      "CLIENT PAUSE x nope",
      "CLIENT PAUSE 0",
      "COMMAND LIST FILTERBY nope x",
      "COMMAND LIST FILTERBY MODULE x",
      "COMMAND LIST FILTERBY PATTERN CLIENT|GETN*",
      "COMMAND INFO nope get|x",
      "COMMAND DOCS nope",
      "ROLE",
      "WAIT 0 0",
      "WAIT 1 1",
      "WAIT 1 -1",
      "LOLWUT VERSION x",
      "READONLY",
      "READWRITE",
      "ASKING",
      "CLUSTER INFO",
      "CLUSTER HELP",
      "CLUSTER HELP me",
      "COMMAND LIST FILTERBY PATTERN cluster|h*",
      "COMMAND INFO cluster|nope",
      "nope a b",
      "RESET now",
      "CONFIG GET save",
      "CONFIG GET appendonly",
      "CONFIG GET databases",
      "CONFIG GET nope",
      "CONFIG SET nope 1",
      "CONFIG SET maxmemory 1gb",
      "CONFIG GET maxmemory",
      "CONFIG SET appendfsync nope",
      "CONFIG SET databases 4",
      "SHUTDOWN nope",
  });
}

TEST_CASE("A password guards every command", "[connection]") {
  CheckSameReplies(
      {
          "PING",
          "SET k v",
          "MULTI",
          "AUTH wrong",
          "AUTH secre",
          "AUTH secret2",
          "AUTH nobody secret",
          "HELLO 3 AUTH default wrong",
          "GET k",
          "AUTH secret",
          "GET k",
          "AUTH wrong",
          "PING",
          "RESET",
          "PING",
          "AUTH default secret",
          "CONFIG SET requirepass new",
          "PING",
          "RESET",
          "AUTH secret",
          "AUTH new",
          "RESET",
          "QUIT",
      },
      {"--requirepass", "secret"});
}

TEST_CASE("HELLO can carry the password", "[connection]") {
  const Server server({"--requirepass", "secret"});
  Client client = server.Connect();
  CHECK_THAT(client("HELLO 3").ToString(), Catch::StartsWith("-NOAUTH HELLO must be called"));
  CHECK(client("HELLO 3 AUTH default secret").type == '%');
  CHECK(client("GET none") == "_");
}

TEST_CASE("RESET returns a connection to its first state", "[connection]") {
  const Server server;
  Client client = server.ConnectResp3();
  client.Pipeline({{"SET", "home", "0"}, {"SELECT", "5"}, {"CLIENT", "SETNAME", "web"}});
  client.Pipeline({{"WATCH", "k"}, {"SET", "k", "1"}, {"MULTI"}, {"FLUSHALL"}});
  CHECK(client("RESET") == "+RESET");
  CHECK(client("CLIENT GETNAME") == "nil");
  CHECK(client("MULTI") == "+OK");
  CHECK(client("GET home") == "+QUEUED");
  CHECK(client("EXEC") == "['0']");
}

TEST_CASE("CLIENT INFO and CLIENT LIST have every field of Redis's", "[connection]") {
  const Server server;
  const Server redis = Server::Reference();
  Client client = server.Connect();
  CHECK(client("CLIENT SETINFO LIB-NAME x") == "+OK");
  const std::string line = GENERATE("CLIENT INFO", "CLIENT LIST");
  auto fields = ClientFields(client("CLIENT LIST ID " + client("CLIENT ID").text));
  CHECK(fields["lib-name"] == "x");
  CHECK_THAT(client(line).text, Contains(" lib-name=x "));

  fields = ClientFields(client(line));
  for (const auto& [name, value] : ClientFields(redis.Connect()(line))) {
    CAPTURE(name, value);
    CHECK(fields.contains(name));
    CHECK(ParseInteger(fields[name]).has_value() == ParseInteger(value).has_value());
  }
}

TEST_CASE("CLIENT KILL closes connections on every thread", "[connection]") {
  const Server server;
  Client killer = server.Connect();
  for (int i = 0; i < 4; ++i) {
    Client victim = server.Connect();
    CHECK(killer.Call({"CLIENT", "KILL", "ID", victim("CLIENT ID").text}) == ":1");
    CHECK(victim.ReadUntilClosed().empty());
  }
}

TEST_CASE("CLIENT REPLY silences replies", "[connection]") {
  const Server server;
  Client client = server.Connect();
  client.SendBytes("CLIENT REPLY SKIP\nINCR n\nINCR n\nCLIENT REPLY OFF\nINCR n\nnope\n");
  client.SendBytes("CLIENT REPLY ON\nINCR n\nQUIT\nINCR n\n");
  CHECK(client.ReadUntilClosed() == ":2\r\n+OK\r\n:4\r\n+OK\r\n");
  CHECK(server.Connect()("GET n") == "'4'");
}

}  // namespace
}  // namespace spillway::compat
