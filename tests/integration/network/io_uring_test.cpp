// Clients that are ready in the same turn, whose reads and sends share system calls where the
// kernel allows io_uring.

#include <linux/io_uring.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>
#include <optional>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/failing_call.h"
#include "harness/frozen.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

constexpr size_t kCrowd = 150;  // more than two system calls take

bool KernelOffersRing() {
  io_uring_params params{.flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN};
  return FileDescriptor(static_cast<int>(syscall(SYS_io_uring_setup, 1, &params))).valid();
}

// What the kernel has taken from the server's ring. Nothing if there is no ring.
std::optional<uint64_t> TransfersThroughRing(const Server& server) {
  constexpr std::string_view kField = "SqHead:";
  for (const auto& entry :
       std::filesystem::directory_iterator(fmt::format("/proc/{}/fdinfo", server.pid()))) {
    const std::string info = ReadFile(entry.path());
    if (const size_t at = info.find(kField); at != std::string::npos)
      return std::stoull(info.substr(at + kField.size()));
  }
  return std::nullopt;
}

std::vector<Client> ConnectCrowd(const Server& server) {
  std::vector<Client> crowd;
  while (crowd.size() < kCrowd) {
    crowd.push_back(server.Connect());
    REQUIRE(crowd.back()("PING") == "+PONG");
  }
  return crowd;
}

// Each client's value is its own, and the requests' sizes lie on both sides of a short read's.
void CheckEachGetsItsOwnReplies(const Server& server, std::vector<Client>& crowd) {
  const auto value_of = [](size_t i) {
    return std::to_string(i) + std::string(i % 2 == 0 ? i : 3950 + i, 'v');
  };
  for (int round = 0; round < 3; ++round) {
    const auto key_of = [&](size_t i) { return fmt::format("{}:{}", round, i); };
    {
      const Frozen frozen(server);
      for (size_t i = 0; i < crowd.size(); ++i)
        crowd[i].SendBytes(EncodeAll({{"SET", key_of(i), value_of(i)}, {"GET", key_of(i)}}));
    }
    for (size_t i = 0; i < crowd.size(); ++i) {
      REQUIRE(crowd[i].Read() == "+OK");
      REQUIRE(crowd[i].Read().text == value_of(i));
    }
  }
}

}  // namespace

TEST_CASE("a crowd is served through the ring, until io-uring is turned off", "[ready-together]") {
  const Server server({"--threads", "1"});
  std::vector<Client> crowd = ConnectCrowd(server);
  CheckEachGetsItsOwnReplies(server, crowd);
  if (!KernelOffersRing()) WARN("The kernel refuses io_uring, so only ordinary calls are tested");
  // More than the sends alone would make.
  CHECK((TransfersThroughRing(server) > 3 * kCrowd) == KernelOffersRing());

  REQUIRE(crowd[0]("CONFIG SET io-uring no") == "+OK");
  CHECK(WaitUntil([&] { return !TransfersThroughRing(server); }));
  CheckEachGetsItsOwnReplies(server, crowd);
}

TEST_CASE("a server started without io-uring opens no ring", "[ready-together]") {
  const Server server({"--threads", "1", "--io-uring", "no"});
  REQUIRE(server.Connect()("PING") == "+PONG");
  CHECK(!TransfersThroughRing(server));
}

TEST_CASE("a crowd is served where the kernel refuses io_uring", "[ready-together]") {
  const auto [call, error] = GENERATE(table<long, int>(
      {{SYS_io_uring_setup, EPERM}, {SYS_io_uring_setup, ENOSYS}, {SYS_io_uring_enter, EAGAIN}}));
  WithFailingCall(call, error, [] {
    const Server server({"--threads", "1", "--loglevel", "verbose"});
    std::vector<Client> crowd = ConnectCrowd(server);
    CheckEachGetsItsOwnReplies(server, crowd);
    CHECK(!TransfersThroughRing(server));
    CHECK(ComesToLog(server, "A worker cannot use io_uring: "));
  });
}

TEST_CASE("clients that leave, block or stop halfway share a turn with others",
          "[ready-together]") {
  const Server server({"--threads", "1"});
  std::vector<Client> crowd = ConnectCrowd(server);
  const std::string request = Encode({"ECHO", "whole"});
  {
    const Frozen frozen(server);
    crowd[0].Send("SET farewell kept");
    crowd[0].Close();
    crowd[1].Send("ECHO last");
    crowd[1].StopSending();
    crowd[2].SendBytes(request.substr(0, 10));
    crowd[3].SendBytes(EncodeAll({{"BLPOP", "list", "0"}, {"ECHO", "after"}}));
    crowd[4].SendBytes("*x\r\n");
    crowd[5].Send("PING");
  }
  CHECK(crowd[5].Read() == "+PONG");
  CHECK(crowd[1].ReadUntilClosed() == "$4\r\nlast\r\n");
  CHECK(crowd[4].ReadUntilClosed() == "-ERR Protocol error: invalid multibulk length\r\n");
  {
    const Frozen frozen(server);
    crowd[2].SendBytes(request.substr(10));
    crowd[5].Send("RPUSH list a");
    crowd[6].Send("GET farewell");
  }
  CHECK(crowd[2].Read() == "'whole'");
  CHECK(crowd[3].Read() == "['list', 'a']");
  CHECK(crowd[3].Read() == "'after'");
  CHECK(crowd[6].Read() == "'kept'");
}

TEST_CASE("a long pipeline runs whole though its client closes at once", "[ready-together]") {
  const Server server({"--threads", "1"});
  Client sender = server.Connect();
  Client other = server.Connect();
  for (Client* client : {&sender, &other}) REQUIRE((*client)("PING") == "+PONG");
  {
    const Frozen frozen(server);
    sender.SendBytes(EncodeAll(std::vector<Command>(1500, {"INCR", "count"})));  // 37 KB
    sender.Close();
    other.Send("PING");
  }
  REQUIRE(other.Read() == "+PONG");
  CHECK(other("GET count") == "'1500'");
}

TEST_CASE("full sockets hold up no shared send, and lose no byte", "[ready-together]") {
  constexpr int kMessages = 16;
  const Server server({"--threads", "1"});
  const auto message = [](int i) {
    return std::string(size_t{1} << 20, static_cast<char>('a' + i));
  };
  std::array subscribers = {server.Connect(), server.Connect()};
  for (Client& subscriber : subscribers) subscriber("SUBSCRIBE news");
  Client publisher = server.Connect();
  for (int i = 0; i < kMessages; ++i)
    REQUIRE(publisher.Call({"PUBLISH", "news", message(i)}) == ":2");
  for (Client& subscriber : subscribers) {
    for (int i = 0; i < kMessages; ++i) REQUIRE((subscriber.Read()[2].text == message(i)));
  }
}

}  // namespace spillway::compat
