// The size of what a client may send.

#include <catch2/catch.hpp>

#include "harness/info.h"
#include "limits/fixture.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

TEST_CASE("A request past a limit of the protocol is refused at its header", "[limits]") {
  CappedServer capped(SmallLimits());
  const std::string long_line((64 << 10) + 1, '1');
  for (const auto& [bytes, error] : std::vector<std::pair<std::string, std::string>>{
           {"*1\r\n$4194305\r\n", "invalid bulk length"},
           {"*2147483648\r\n", "invalid multibulk length"},
           {"*1\r\n*1\r\n", "expected '$', got '*'"},
           {long_line, "too big inline request"},
           {"*" + long_line.substr(1), "too big mbulk count string"}}) {
    Client client = capped.server.Connect();
    client.SendBytes(bytes);
    CHECK(client.ReadUntilClosed() == "-ERR Protocol error: " + error + "\r\n");
  }
  CHECK(capped.client.Call({"SET", "k", std::string(4 * kMegabyte, 'v')}) == "+OK");
  CHECK(capped.client.Call(Repeating({"EXISTS"}, {"k"}, 200'000)) == ":200000");
}

TEST_CASE("What a request only announces takes no memory", "[limits]") {
  CappedServer capped;
  std::vector<Client> clients;
  for (int i = 0; i < 50; ++i)
    clients.emplace_back(capped.server.Connect()).SendBytes("*2147483647\r\n$536870912\r\nx");
  CHECK(clients.back().IsSilent());
  CHECK(InfoNumber(capped.client, "connected_clients") == 52);
}

TEST_CASE("Unfinished requests and MULTI queues end at the query buffer limit", "[limits]") {
  CappedServer capped({"--client-query-buffer-limit", "1mb"});
  const std::string head = "*3\r\n$3\r\nSET\r\n$7\r\nwitness\r\n$9999999\r\n";
  capped.client.SendBytes(head + std::string(kMegabyte + 1 - head.size(), 'v'));
  CHECK(capped.client.ReadUntilClosed() ==
        "-ERR unfinished requests passed client-query-buffer-limit\r\n");

  for (const char* opening : {"MULTI", "BLPOP nothing 0"}) {
    Client client = capped.server.Connect();
    client.Send(opening);
    CHECK(IsClosedWhileSending(client, Times("SET witness lost\r\n", 1000), 64 * kMegabyte));
  }
  CHECK(capped.bystander.Info("client_query_buffer_limit_disconnections") == "3");
}

TEST_CASE("A client past the query buffer limit is closed, though it has not read", "[limits]") {
  CappedServer capped(
      {"--client-query-buffer-limit", "1mb", "--client-output-buffer-limit", "normal 64mb 0 0"});
  capped.Fill("large", 40 * kMegabyte);
  capped.client.SendBytes("GET large\r\nMULTI\r\n");
  CHECK(IsClosedWhileSending(capped.client, Times("PING\r\n", 1000), 64 * kMegabyte));
}

TEST_CASE("Watched keys and subscriptions cannot pile up without end", "[limits]") {
  CappedServer capped({"--client-query-buffer-limit", "2mb"});
  const std::string command = GENERATE("WATCH", "SUBSCRIBE");
  for (int i = 0; i < 32; ++i) {
    REQUIRE(
        !capped.client.Call({command, std::to_string(i) + std::string(kMegabyte, 'k')}).is_error());
  }
  CHECK_THAT(capped.client.ReadUntilClosed(), Contains("passed client-query-buffer-limit"));
}

TEST_CASE("An unauthenticated client can make the server hold very little", "[limits]") {
  CappedServer capped;
  REQUIRE(capped.client("CONFIG SET requirepass secret") == "+OK");
  for (const auto& [bytes, what] :
       {std::pair{"*11\r\n", "multibulk"}, {"*1\r\n$16385\r\n", "bulk"}}) {
    Client unauthenticated = capped.server.Connect();
    unauthenticated.SendBytes(bytes);
    CHECK_THAT(unauthenticated.ReadUntilClosed(), Contains(std::string("unauthenticated ") + what));
  }
  // Each two bytes would bring an error of sixty.
  Client deaf = capped.server.Connect();
  CHECK(IsClosedWhileSending(deaf, Times("a\n", 10'000), 64 * kMegabyte));

  Client mistaken = capped.server.Connect();
  CHECK_THAT(mistaken.Pipeline(std::vector<Command>(20'000, {"GET", "k"})).back().text,
             Contains("NOAUTH"));
  CHECK(mistaken.Pipeline({{"AUTH", "secret"}, {"SET", "k", std::string(2 * kMegabyte, 'v')}})[1] ==
        "+OK");
}

TEST_CASE("Names that the server keeps many copies of have a limit", "[limits]") {
  CappedServer capped(SmallLimits());
  Client& client = capped.client;
  CHECK(client.Call({"CLIENT", "SETNAME", std::string(65536, 'n')}) == "+OK");
  CHECK(client.Call({"CLIENT", "SETNAME", std::string(65537, 'n')}) ==
        "-ERR Client names cannot be longer than 65536 bytes.");

  const std::string longest(4096, 'n');
  const std::string name = longest + 'n';
  client("XADD s 1 f v");
  REQUIRE(client("XGROUP CREATE s g 0") == "+OK");
  for (const Command& command :
       std::vector<Command>{{"XGROUP", "CREATE", "s", name, "0"},
                            {"XGROUP", "CREATE", "new", name, "0", "MKSTREAM"},
                            {"XGROUP", "CREATECONSUMER", "s", "g", name},
                            {"XREADGROUP", "GROUP", "g", name, "STREAMS", "s", ">"},
                            {"XCLAIM", "s", "g", name, "0", "1", "FORCE"},
                            {"XAUTOCLAIM", "s", "g", name, "0", "0"}}) {
    CHECK_THAT(client.Call(command).text, Contains("cannot be longer than 4096 bytes"));
  }
  CHECK(client("EXISTS new") == ":0");
  CHECK(client("XINFO CONSUMERS s g") == "[]");
  CHECK(client.Call({"XREADGROUP", "GROUP", "g", longest, "STREAMS", "s", ">"}).elements.size() ==
        1);

  CHECK_THAT(client
                 .Call(Repeating({"BITFIELD", std::string(kMegabyte, 'k')},
                                 {"INCRBY", "u8", "0", "1"}, 2000))
                 .text,
             Contains("copies of a long name"));
}

}  // namespace
}  // namespace spillway::compat
