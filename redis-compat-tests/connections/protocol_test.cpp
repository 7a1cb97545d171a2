// Requests as bytes: framing, inline commands, malformed input and sheer volume.

#include <absl/strings/str_replace.h>
#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "base/text/text.h"
#include "harness/info.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using namespace std::string_literals;

// All that a server says to `bytes`. The QUIT ends connections that the bytes leave open.
std::string Transcript(const Server& server, const std::string& bytes) {
  Client client = server.Connect();
  client.SendBytes(bytes + "QUIT\r\n");
  return client.ReadUntilClosed();
}

void CheckTranscripts(const std::vector<std::string>& requests, const Flags& flags = {}) {
  const Server server(flags);
  const Server redis = Server::Reference(flags);
  for (const std::string& request : requests) {
    INFO(Quoted(request.substr(0, 100)));
    // Redis 7.0 announces the arguments of an unknown command even if it has none.
    const std::string expected = absl::StrReplaceAll(
        Transcript(redis, request), {{", with args beginning with: \r\n", "\r\n"}});
    CHECK(Transcript(server, request) == expected);
  }
}

int64_t ResidentKilobytes(const Server& server) {
  const std::string status = ReadFile(fmt::format("/proc/{}/status", server.pid()));
  return std::stoll(status.substr(status.find("VmRSS:") + 6));
}

TEST_CASE("Malformed requests get Redis's errors", "[protocol]") {
  CheckTranscripts({
      "*x\r\n",
      "*\r\n",
      "*+1\r\n",
      "*01\r\n",
      "* 1\r\n",
      "*2147483648\r\n",
      "*99999999999999999999\r\n",
      "*0\r\n",
      "*-1\r\n",
      "*-10\r\nPING\r\n",
      "*1\r\nPING\r\n",
      "*1\r\n:1\r\n",
      "*1\r\n\r\n",
      "*1\r\n*1\r\n$4\r\nPING\r\n",
      "*1\r\n$\r\n",
      "*1\r\n$x\r\n",
      "*1\r\n$-1\r\n",
      "*1\r\n$04\r\nPING\r\n",
      "*1\r\n$536870913\r\n",
      "*1\r\n$0\r\n\r\n",
      "*1\r\n$4\r\nPINGxx",
      "PING\r\n*2\r\n$4\r\nECHO\r\n+a\r\n",
      "*1\r\n$6\r\nA\r\nB\0C\r\n"s,
  });
}

TEST_CASE("Inline requests are split as Redis splits them", "[protocol]") {
  CheckTranscripts({
      "PING\n",
      "\r\n\n  \r\nPING\r\n",
      "  ECHO \t a  \r\n",
      "ECHO \"a b\\x41\\n\\q\\xZ\"\r\n",
      "ECHO 'it\\'s \\n'\r\n",
      "ECHO \"\"\r\n",
      "ECHO a\"b c\"\r\n",
      "ECHO \"open\r\n",
      "ECHO 'open\r\n",
      "ECHO \"a\"b\r\n",
      "ECHO a\rb\r\n",
      "$4\r\nPING\r\n",
      "ECHO \xff\xfe\r\n",
      "nope a b\r\n",
      "nope\r\n",
      "client nope\r\n",
      "GET\r\n",
      "CLIENT\r\n",
      "config get\r\n",
      "nope " + std::string(100, 'a') + " " + std::string(100, 'b') + " c\r\n",
      std::string(200, 'n') + "\r\n",
  });
}

TEST_CASE("Requests before AUTH must be small", "[protocol]") {
  CheckTranscripts({"*11\r\n", "*1\r\n$16385\r\n", "GET a\r\n", "nope\r\n", "GET\r\n",
                    "AUTH secret\r\n" + Encode({"STRLEN", std::string(20'000, 'k')})},
                   {"--requirepass", "secret"});
}

TEST_CASE("A line without an end is refused", "[protocol]") {
  const Server server;
  const auto [start, error] = GENERATE(table<std::string, std::string>({
      {"ECHO ", "too big inline request"},
      {"*", "too big mbulk count string"},
      {"*1\r\n$", "too big bulk count string"},
  }));
  Client client = server.Connect();
  client.SendBytes(start + std::string(65'536, '1'));
  CHECK(client.ReadUntilClosed() == "-ERR Protocol error: " + error + "\r\n");
}

TEST_CASE("An HTTP request is dropped before its body runs", "[protocol]") {
  const Server server;
  const std::string head = GENERATE("POST / HTTP/1.1\r\n", "PUT / HTTP/1.1\r\nhost: localhost\r\n");
  Client browser = server.Connect();
  browser.SendBytes(head + "Content-Length: 14\r\n\r\nSET planted 1\r\n");
  CHECK_THAT(browser.ReadUntilClosed(), !Catch::Contains("+OK"));
  CHECK(server.Connect()("EXISTS planted") == ":0");
}

TEST_CASE("A pipeline may be split at any byte", "[protocol]") {
  const Server server;
  Client client = server.Connect();
  Client bystander = server.Connect();
  const std::string bytes =
      Encode({"SET", "k", "a\r\n$1"}) + "APPEND k \"b c\"\r\n\n*0\r\n" + Encode({"GETDEL", "k"});
  for (size_t split = 1; split < bytes.size(); ++split) {
    CAPTURE(split);
    client.SendBytes(bytes.substr(0, split));
    // Gives the server the time to read the first part alone.
    REQUIRE(bystander("PING") == "+PONG");
    client.SendBytes(bytes.substr(split));
    REQUIRE(client.Read() == "+OK");
    REQUIRE(client.Read() == ":8");
    REQUIRE(client.Read().text == "a\r\n$1b c");
  }
}

TEST_CASE("An announced length costs no memory", "[protocol]") {
  const Server server;
  Client observer = server.Connect();
  const int64_t resident = ResidentKilobytes(server);
  const int64_t used = InfoNumber(observer, "used_memory");
  std::vector<Client> clients;
  for (const char* start : {"*2000000000\r\n$1\r\na\r\n", "*2\r\n$4\r\nECHO\r\n$500000000\r\nab"}) {
    Client& client = clients.emplace_back(server.Connect());
    client.SendBytes("PING\r\n"s + start);
    REQUIRE(client.Read() == "+PONG");
    client.SendBytes("$1\r\n");
    CHECK(client.IsSilent());
  }
  CHECK(ResidentKilobytes(server) - resident < 16'000);
  CHECK(InfoNumber(observer, "used_memory") - used < 16'000'000);
}

TEST_CASE("A value of many megabytes comes back whole", "[protocol]") {
  const Server server;
  Client client = server.Connect();
  std::string value;
  for (int i = 0; i < 20'000; ++i) value += std::to_string(i) + std::string(1000, '\n');
  REQUIRE(client.Call({"SET", "large", value}) == "+OK");
  for (const Reply& reply : client.Pipeline({{"GET", "large"}, {"GETDEL", "large"}})) {
    CHECK((reply.text == value));
  }
}

TEST_CASE("A million commands may be sent before any reply is read", "[protocol]") {
  const Server server;
  Client client = server.Connect();
  std::string requests;
  std::string replies;
  for (int i = 1; i <= 1'000'000; ++i) {
    requests += "*2\r\n$4\r\nINCR\r\n$1\r\nn\r\n";
    replies.append(":").append(std::to_string(i)).append("\r\n");
  }
  client.SendBytes(requests + "QUIT\r\n");
  CHECK((client.ReadUntilClosed() == replies + "+OK\r\n"));
}

TEST_CASE("A client that leaves in the middle of a request changes nothing", "[protocol]") {
  const Server server;
  Client observer = server.Connect();
  Client client = server.Connect();
  client.SendBytes("SET whole 1\r\n*3\r\n$3\r\nSET\r\n$4\r\nhalf\r\n$2\r\na");
  REQUIRE(client.Read() == "+OK");
  client.Close();
  REQUIRE(WaitUntil([&] { return observer.Info("connected_clients") == "1"; }));
  CHECK(observer("KEYS *") == "['whole']");
}

}  // namespace
}  // namespace spillway::compat
