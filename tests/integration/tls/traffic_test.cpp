// Connections over TLS: real tools, the framing of records, refusals and endings.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/tls.h"
#include "harness/info.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

Outcome RunOverTls(const TlsFixture& tls, const std::string& tool, const Flags& flags,
                   std::string_view input = "") {
  const Flags secure = {"--tls",
                        "--cacert",
                        tls.Path("ca.crt"),
                        "--cert",
                        tls.Path("client.crt"),
                        "--key",
                        tls.Path("client.key")};
  return RunClientProgram(tool, tls.port.number(), Joined(secure, flags), input);
}

TEST_CASE_METHOD(TlsFixture, "redis-cli and redis-benchmark work over TLS", "[tls]") {
  Start();
  CHECK(RunOverTls(*this, "redis-cli", {"SET", "k", "v"}).output == "OK\n");
  CHECK(Admin("GET k") == "'v'");

  std::string commands;
  for (int i = 0; i < 20'000; ++i) commands += "INCR piped\n";
  CHECK_THAT(RunOverTls(*this, "redis-cli", {"--pipe"}, commands).output,
             Contains("errors: 0, replies: 20000"));

  CHECK(RunOverTls(*this, "redis-benchmark", {"-c", "20", "-n", "4000", "-P", "8", "INCR", "n"})
            .status == 0);
  CHECK(Admin("GET n") == "'4000'");
}

TEST_CASE_METHOD(TlsFixture, "TLS can be the only way in", "[tls]") {
  Flags arguments = TlsFlags({"--port", "0", "--bind", "127.0.0.1", "--dir", files.path()});
  arguments.insert(arguments.begin(), SpillwayProgram());
  Process process(arguments, Path("log"));
  const std::string ready = fmt::format("connections on TLS port {}", port.number());
  REQUIRE(WaitUntil([&] { return ReadFile(Path("log")).find(ready) != std::string::npos; }));
  CHECK_THAT(RunOverTls(*this, "redis-cli", {"INFO"}).output,
             Contains(fmt::format("tcp_port:{}", port.number())));

  const Client unfinished(port.number());
  TlsClient client = Connect();
  CHECK(client("PING") == "+PONG");
  process.Signal(SIGTERM);
  CHECK(client.ReadUntilClosed().empty());
  CHECK(process.Wait() == 0);
}

TEST_CASE_METHOD(TlsFixture, "Requests are answered however their records arrive", "[tls]") {
  options.version = GENERATE(TLS1_2_VERSION, TLS1_3_VERSION);
  options.first_bytes = "ECHO early\r\n";
  Start();
  TlsClient client = Connect();
  CHECK(client.Read(11) == "$5\r\nearly\r\n");

  // The other client's requests let the server see each byte by itself.
  for (const char byte : client.Seal("INCR n\r\n")) {
    CHECK(Admin("EXISTS n") == ":0");
    client.SendRaw({&byte, 1});
  }
  CHECK(client.ReadLine() == ":1");

  // More records than one read takes, after which nothing comes to make the socket readable.
  std::string records;
  for (int i = 0; i < 5000; ++i) records += client.Seal("INCR n\r\n");
  client.SendRaw(records);
  for (int i = 2; i <= 5001; ++i) REQUIRE(client.ReadLine() == fmt::format(":{}", i));

  if (options.version == TLS1_3_VERSION) {
    REQUIRE(SSL_key_update(client.ssl(), SSL_KEY_UPDATE_REQUESTED) == 1);
    CHECK(client("INCR n") == ":5002");
  }
  CHECK(client("QUIT") == "+OK");
  CHECK(client.ReadUntilClosed().empty());
}

TEST_CASE_METHOD(TlsFixture, "Replies that outrun a slow TLS client arrive whole", "[tls]") {
  constexpr int kReplies = 12;
  std::string value;
  while (value.size() < 2'000'000) value += std::to_string(value.size());
  // Under a limit this high, no request waits for the replies to be read.
  Start({"--client-output-buffer-limit", "normal 1gb 0 0"});
  TlsClient client = Connect();
  client.Send(Encode({"SET", "k", value}));
  REQUIRE(client.ReadLine() == "+OK");
  // Each request makes the buffer grow, and move, behind a write that could not finish.
  for (int i = 1; i <= kReplies; ++i) {
    client.Send("GET k\r\n");
    AwaitInfo(*admin, "keyspace_hits", std::to_string(i));
  }
  CHECK_THAT(Admin("CLIENT LIST").text, Contains("events=rw"));
  client.StopSending();
  for (int i = 0; i < kReplies; ++i) {
    REQUIRE(client.ReadLine() == fmt::format("${}", value.size()));
    REQUIRE((client.Read(value.size() + 2) == value + "\r\n"));
  }
  CHECK(client.ReadUntilClosed().empty());
}

TEST_CASE_METHOD(TlsFixture, "A blocked TLS client is served unless it has left", "[tls]") {
  Start();
  TlsClient leaver = Connect();
  leaver.Send("BLPOP q 0\r\n");
  AwaitInfo(*admin, "blocked_clients", "1");
  TlsClient stayer = Connect();
  stayer.Send("BLMOVE q done LEFT LEFT 0\r\n");
  AwaitInfo(*admin, "blocked_clients", "2");
  SECTION("with close_notify alone") { leaver.StopSending(); }
  SECTION("without close_notify") { leaver.Close(); }
  AwaitInfo(*admin, "blocked_clients", "1");
  Admin("RPUSH q job");
  CHECK(stayer.Read(9) == "$3\r\njob\r\n");
}

TEST_CASE_METHOD(TlsFixture, "close_notify right behind a request ends the connection", "[tls]") {
  Start();
  TlsClient client = Connect();
  const std::string request = client.Seal("INCR n\r\nBLPOP q 0\r\n");
  SSL_shutdown(client.ssl());
  client.SendRaw(request + client.Seal(""));
  CHECK(client.ReadUntilClosed() == ":1\r\n");
}

TEST_CASE_METHOD(TlsFixture, "Refusals reach a TLS client over TLS", "[tls]") {
  options.version = GENERATE(TLS1_2_VERSION, TLS1_3_VERSION);
  Start();
  options.from = "127.0.0.2";  // which does not count as the server's own host
  CHECK_THAT(Connect()("SET k v"), StartsWith("-DENIED "));
  CHECK(Admin("EXISTS k") == ":0");

  options.from = "127.0.0.1";
  TlsClient second = Connect();
  REQUIRE(second("CONFIG SET maxclients 2") == "+OK");
  for (int i = 0; i < 40; ++i) {
    REQUIRE(Connect().ReadUntilClosed() == "-ERR max number of clients reached\r\n");
  }
  CHECK(InfoNumber(*admin, "rejected_connections") == 41);
  second.Close();
  CHECK(WaitUntil([&] { return Connect()("PING") == "+PONG"; }));
}

TEST_CASE_METHOD(TlsFixture, "Handshakes that stall or fail harm no other client", "[tls]") {
  Start({"--threads", "1", "--maxclients", "5"});
  TlsClient established = Connect();
  Client silent(port.number());
  Client halting(port.number());
  halting.SendBytes("\x16\x03\x01\x01");
  Client plain(port.number());
  plain.Send("SET k v");
  CHECK_THAT(plain.ReadUntilClosed(), !Contains("OK"));
  CHECK_THAT(server->Log(), Contains("is the client using TLS?"));
  CHECK(established("EXISTS k") == ":0");

  TlsClient garbling = Connect();
  std::string record = garbling.Seal("SET k v\r\n");
  record.back() ^= 1;
  garbling.SendRaw(record);
  CHECK_THROWS_WITH(garbling.ReadLine(), Contains("bad record mac"));
  CHECK(established("EXISTS k") == ":0");
}

TEST_CASE_METHOD(TlsFixture, "A handshake that takes too long gives up its place", "[tls]") {
  Start();
  admin->Send("CONFIG SET timeout 1");
  REQUIRE(admin->Read() == "+OK");
  CHECK(Client(port.number()).ReadUntilClosed().empty());
  CHECK(admin->ReadUntilClosed().empty());
  admin = server->Connect();
  REQUIRE(Admin("CONFIG SET timeout 0 maxclients 2") == "+OK");
  CHECK(WaitUntil([&] { return Connect()("PING") == "+PONG"; }));
}

}  // namespace
}  // namespace spillway::compat
