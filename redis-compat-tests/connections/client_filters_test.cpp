// The filters and counts of CLIENT LIST and CLIENT KILL, redirection, and COMMANDLOG.

#include <catch2/catch.hpp>

#include "harness/referees.h"
#include "harness/run_all.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

std::string FieldOfClient(const std::string& line, const std::string& name) {
  const size_t start = line.find(" " + name + "=") + name.size() + 2;
  return line.substr(start, line.find_first_of(" \n", start) - start);
}

void CheckClientFilters(const Server& server) {
  Client me = server.Connect();
  Client a = server.Connect();
  Client b = server.Connect();
  RunAll(me, {"CLIENT SETNAME me", "ACL SETUSER ann on nopass &* +@all"});
  RunAll(a, {"CLIENT SETNAME a", "CLIENT SETINFO LIB-NAME x", "CLIENT SETINFO LIB-VER 1",
             "SELECT 3", "CLIENT CAPA unknown redirect", "CLIENT NO-TOUCH on"});
  RunAll(b, {"AUTH ann any", "CLIENT SETNAME b"});
  const std::string id = a("CLIENT ID").text;
  const std::string address = FieldOfClient(a("CLIENT INFO").text, "addr");
  b("SUBSCRIBE c");
  const auto listed = [&](const std::string& filters) {
    const Reply reply = me("CLIENT LIST " + filters);
    if (reply.is_error()) return reply.text;
    std::string names;
    for (const std::string& line : LinesOfText(reply.text)) names += FieldOfClient(line, "name");
    return names;
  };
  for (const std::string& filter : Flags{"NAME a", "LIB-NAME x", "lib-ver 1", "DB 3", "CAPA r",
                                         "FLAGS T", "ADDR " + address, "ID " + id + " 99999"}) {
    CAPTURE(filter);
    CHECK(listed(filter + " IP 127.0.0.1") == "a");
    CHECK(listed("NOT-" + filter + " SKIPME yes") == "b");
  }
  CHECK(listed("TYPE pubsub USER ann") == "b");
  CHECK(listed("NOT-TYPE pubsub NOT-USER ann") == "mea");
  for (const char* none : {"TYPE primary", "IP 127.0.0", "NOT-IP 127.0.0.1", "FLAGS TP",
                           "MAXAGE 999", "IDLE 999", "NAME a DB 0"})
    CHECK(listed(none).empty());
  CHECK(listed("DB 16") == "ERR DB number should be between 0 and 15");
  CHECK(listed("IDLE 0") == "ERR idle should be greater than 0");
  CHECK(listed("FLAGS Z") == "ERR Unknown flags found in the provided filter: Z");
  CHECK(listed("NOT-MAXAGE 1") == "ERR syntax error");
  CHECK(listed("NAME") == "ERR syntax error");
  REQUIRE(WaitUntil([&] { return listed("IDLE 1 MAXAGE 1") == "ab"; }));
  CHECK(me("CLIENT KILL MAXAGE 1 NOT-DB 3") == ":1");
  CHECK(b.ReadUntilClosed().empty());
  CHECK(a("PING") == "+PONG");
}

void CheckCommandLogs(const Server& server) {
  Client client = server.Connect();
  const std::string large(1 << 20, 'x');
  client.Pipeline({{"SET", "k", large}, {"GET", "k"}, {"GET", "absent"}});
  CHECK(client("COMMANDLOG LEN large-request") == ":1");
  CHECK(client("COMMANDLOG GET -1 large-request")[0][2] == ":1048608");
  CHECK(client("COMMANDLOG GET 1 large-reply")[0][3] == "['GET', 'k']");
  RunAll(client, {"CONFIG SET commandlog-reply-larger-than 17 commandlog-large-reply-max-len 2",
                  "COMMANDLOG RESET large-reply"});
  client.Pipeline({{"ECHO", "0123456789"}, {"ECHO", "012345678"}, {"PING"}});
  CHECK(client("COMMANDLOG LEN large-reply") == ":1");
  CHECK(client("COMMANDLOG GET 1 large-reply")[0][2] == ":17");
  RunAll(client, {"CONFIG SET commandlog-execution-slower-than 0", "ECHO slow"});
  CHECK(client("COMMANDLOG GET 1 slow")[0][3] == "['ECHO', 'slow']");
  CHECK_THAT(client("COMMANDLOG LEN other").text, Contains("slow, large-request, large-reply"));
}

void CheckRedirection(const Server& replica) {
  const Server primary;
  Client plain = replica.Connect();
  Client client = replica.Connect();
  const std::string port = std::to_string(primary.port());
  RunAll(client, {"CLIENT CAPA redirect", "SET k v", "MULTI", "SET k v"});
  REQUIRE(plain("REPLICAOF 127.0.0.1 " + port) == "+OK");
  const std::string redirect = "-REDIRECT 127.0.0.1:" + port;
  CHECK(client("EXEC") == redirect);
  REQUIRE(WaitUntil([&] { return plain("GET k") == "nil"; }));
  CHECK_THAT(plain("SET k v").text, Contains("READONLY"));
  CHECK(client("GET k") == redirect);
  REQUIRE(client("READONLY") == "+OK");
  CHECK(client("GET k") == "nil");
  CHECK(client("SET k v") == redirect);
  REQUIRE(plain("REPLICAOF NO ONE") == "+OK");
  CHECK(client("SET k v") == "+OK");
}

TEST_CASE("CLIENT LIST and KILL take every filter", "[clients]") { CheckClientFilters(Server()); }

TEST_CASE("COMMANDLOG keeps slow commands, large requests and large replies", "[tracing]") {
  CheckCommandLogs(Server());
}

TEST_CASE("A replica redirects the clients that ask for it", "[clients]") {
  CheckRedirection(Server());
}

TEST_CASE("Valkey passes the tests of filters, COMMANDLOG and redirection", "[referees]") {
  CheckClientFilters(Referees::Valkey());
  CheckCommandLogs(Referees::Valkey());
  CheckRedirection(Referees::Valkey());
}

TEST_CASE("CLIENT INFO counts a client's bytes, commands and watched keys", "[clients]") {
  const Server server;
  Client client = server.Connect();
  RunAll(client, {"WATCH a b a", "EVAL \"redis.call('ping')\" 0"});
  const std::string line = client("CLIENT INFO").text;
  CHECK(FieldOfClient(line, "watch") == "2");
  CHECK(FieldOfClient(line, "tot-cmds") == "3");
  CHECK(FieldOfClient(line, "tot-net-out") == "10");
  CHECK(FieldOfClient(line, "tot-net-in") ==
        std::to_string(
            EncodeAll(
                {{"WATCH", "a", "b", "a"}, {"EVAL", "redis.call('ping')", "0"}, {"CLIENT", "INFO"}})
                .size()));
}

TEST_CASE("The slow log keeps as much of a command as its options say", "[tracing]") {
  const Server server({"--slowlog-log-slower-than", "0", "--slowlog-entry-max-argc", "3",
                       "--slowlog-entry-max-string-len", "4"});
  Client client = server.Connect();
  client("MGET abcdef b c");
  CHECK(client("SLOWLOG GET 1")[0][3] ==
        "['MGET', 'abcd... (2 more bytes)', '... (2 more arguments)']");
}

}  // namespace
}  // namespace spillway::compat
