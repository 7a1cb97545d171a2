// The server under the rarer outcomes that the manuals of its system calls and libraries allow.

#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <cerrno>
#include <filesystem>
#include <set>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/items.h"
#include "fixtures/persistence.h"
#include "harness/failing_call.h"
#include "harness/node.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

// Enough for what poll is given at once, and less than a server has open.
constexpr rlim_t kTooFewDescriptors = 6;

// Of the main thread, by its letter in ps.
bool ComesToState(pid_t pid, char state) {
  return WaitUntil([&] {
    const std::string line = ReadFile(fmt::format("/proc/{}/stat", pid));
    return line.at(line.rfind(')') + 2) == state;
  });
}

Flags BorrowingFrom(const Node& node) {
  return {"--spill-to", "remote", "--remote-memory", node.address()};
}

}  // namespace

TEST_CASE("a file system without fallocate or directory syncs keeps data", "[system-calls]") {
  const auto [call, error] = GENERATE(table<long, int>(
      {{SYS_fallocate, EOPNOTSUPP}, {SYS_fallocate, ENOSYS}, {SYS_fsync, EINVAL}}));
  WithFailingCall(call, error, [] {
    Server server(Lasting({"--appendfsync", "always"}));
    Client client = server.Connect();
    REQUIRE(client("SET a 1") == "+OK");
    CHECK(client("SAVE") == "+OK");
    Compact(client);
    Restart(server, SIGKILL);
    CHECK(server.Connect()("GET a") == "'1'");
  });
}

TEST_CASE("CONFIG REWRITE tells a failed sync from an owner that it cannot keep",
          "[system-calls]") {
  const TemporaryDirectory directory;
  const std::string path = directory.Write("redis.conf", "hz 5\n");
  const auto rewrite = [&] {
    const Server server({path, "--hz", "7"});
    return server.Connect()("CONFIG REWRITE");
  };
  WithFailingCall(SYS_fsync, EIO, [&] {
    CHECK(rewrite() ==
          "-ERR Rewriting config file: Can't replace '" + path + "': Input/output error");
  });
  CHECK(ReadFile(path) == "hz 5\n");
  WithFailingCall(SYS_fchown, EINVAL, [&] { CHECK(rewrite() == "+OK"); });
  CHECK_THAT(ReadFile(path), Catch::StartsWith("hz 7\n"));
}

TEST_CASE("the acceptor rests while the kernel has no memory for a client", "[system-calls]") {
  WithFailingCall(SYS_accept4, ENOBUFS, [] {
    const TemporaryDirectory directory;
    const std::string log = directory.PathOf("log");
    Process server({SpillwayProgram(), "--dir", directory.path(), "--port", "0", "--unixsocket",
                    "socket", "--save", ""},
                   log);
    REQUIRE(WaitUntil([&] { return ReadFile(log).find("Ready") != std::string::npos; }));
    const auto sleeps = [&] {
      const std::string status = ReadFile(fmt::format("/proc/{}/status", server.pid()));
      return std::stoll(status.substr(status.find(':', status.find("\nvoluntary_ctxt")) + 1));
    };
    const Client waiting(directory.PathOf("socket"));
    const long long before = sleeps();
    CHECK(WaitUntil([&] { return sleeps() > before + 20; }));
    server.Signal(SIGTERM);
    CHECK(server.Wait() == 0);
  });
}

TEST_CASE("an RDB file that cannot be reached is not taken to be absent", "[system-calls]") {
  Server server;
  REQUIRE(server.Stop() == 0);
  std::filesystem::create_symlink("dump.rdb", server.directory().PathOf("dump.rdb"));
  CHECK_THROWS_WITH(server.Start(),
                    Catch::Contains("Could not open dump.rdb: Too many levels of symbolic links"));
}

TEST_CASE("a SIGBUS from outside ends the server, and does not just disarm its guard",
          "[system-calls]") {
  Server server(Lasting());
  ExchangeSoftLimit(server.pid(), RLIMIT_CORE, 0);
  CHECK(server.Stop(SIGBUS) == -SIGBUS);
}

TEST_CASE("stop signals interrupt no client, link or node", "[system-calls]") {
  Node node;
  const Server server(Lasting(BorrowingFrom(node)));
  const Server replica({"--replicaof", "127.0.0.1", std::to_string(server.port())});
  Client client = server.Connect();
  Client follower = replica.Connect();
  AwaitInfo(follower, "master_link_status", "up");
  Client waiter = server.Connect();
  BlockIn(waiter, "BLPOP list 0", client);
  for (int round = 1; round <= 20; ++round) {
    for (const pid_t pid : {server.pid(), replica.pid(), node.pid()}) {
      kill(pid, SIGSTOP);
      const bool stopped = ComesToState(pid, 'T');
      kill(pid, SIGCONT);
      REQUIRE(stopped);
    }
    REQUIRE(client("INCR rounds").integer() == round);
  }
  CHECK(client("RPUSH list a") == ":1");
  CHECK(waiter.Read() == "['list', 'a']");
  CHECK(client("WAIT 1 30000") == ":1");
  CHECK(follower("GET rounds") == "'20'");
  CHECK(client.Info("sync_full") == "1");
  CHECK(client.Info("sync_partial_ok") == "0");
  CHECK_THAT(client.Info("remote_node0"), Catch::EndsWith(",losses=0"));
}

TEST_CASE("only the remote tier's threads wait for their turn when woken", "[system-calls]") {
  // The server would keep any other policy that it inherits.
  const sched_param no_priority{};
  REQUIRE(sched_setscheduler(0, SCHED_OTHER, &no_priority) == 0);
  const Node node;
  const Server server(BorrowingFrom(node));
  const auto batch_threads = [&] {
    std::set<std::string> names;
    for (const auto& task :
         std::filesystem::directory_iterator(fmt::format("/proc/{}/task", server.pid()))) {
      if (sched_getscheduler(std::stoi(task.path().filename())) == SCHED_BATCH)
        names.insert(ReadFile(task.path() / "comm"));
    }
    return names;
  };
  const std::set<std::string> expected = {"remote-fetch\n", "remote-link\n"};
  CHECK(WaitUntil([&] { return batch_threads() == expected; }));
}

TEST_CASE("a log line that is cut short does not swallow the next", "[system-calls]") {
  const Server server;
  Client client = server.Connect();
  REQUIRE(ComesToLog(server, "Ready to accept connections"));
  const std::string before = server.Log();
  const std::string pid = std::to_string(server.pid());
  const rlim_t usual = ExchangeSoftLimit(server.pid(), RLIMIT_FSIZE, before.size() + pid.size());
  client.Call({"EVAL", "redis.log(3, 'first')", "0"});
  ExchangeSoftLimit(server.pid(), RLIMIT_FSIZE, usual);
  client.Call({"EVAL", "redis.log(3, 'second')", "0"});
  CHECK_THAT(server.Log().substr(before.size()),
             Catch::StartsWith(pid + "\n" + pid + ":M ") && Catch::EndsWith(" # second\n"));
}

TEST_CASE("a node that cannot start a thread refuses the server and goes on", "[system-calls]") {
  Node node;
  const rlim_t usual = ExchangeSoftLimit(node.pid(), RLIMIT_AS, 1);  // no room for a stack
  const Server server(BorrowingFrom(node));
  CHECK(ComesToLog(node, "Refused a server: no thread can be started"));
  ExchangeSoftLimit(node.pid(), RLIMIT_AS, usual);
  Client client = server.Connect();
  AwaitInfo(client, "remote_nodes_up", "1");
  CHECK(node.Stop(SIGTERM) == 0);
}

TEST_CASE("a server that cannot start a thread frees large values itself", "[system-calls]") {
  const Server server({"--threads", "1"});
  Client client = server.Connect();
  WriteItems(client, 0, 10'000, 16);
  const rlim_t usual = ExchangeSoftLimit(server.pid(), RLIMIT_AS, 1);
  CHECK(client("FLUSHALL ASYNC") == "+OK");
  ExchangeSoftLimit(server.pid(), RLIMIT_AS, usual);
  CHECK(client("DBSIZE") == ":0");
  CHECK(client.Info("lazyfree_pending_objects") == "0");
  CHECK(client.Info("lazyfreed_objects") == "0");
}

TEST_CASE("a node that is added while descriptors are short gets a whole link later",
          "[system-calls]") {
  const Node node;
  const Server server({"--spill-to", "remote"});
  const auto count_events = [](const Server& owner) {
    int count = 0;
    for (const auto& entry :
         std::filesystem::directory_iterator(fmt::format("/proc/{}/fd", owner.pid()))) {
      std::error_code closed;
      count += read_symlink(entry.path(), closed) == "anon_inode:[eventfd]" ? 1 : 0;
    }
    return count;
  };
  Client client = server.Connect();
  REQUIRE(client("PING") == "+PONG");
  // An acceptor that is still at work would give up its spare descriptor, which is an event too.
  REQUIRE(ComesToState(server.pid(), 'S'));
  const int before = count_events(server);
  const rlim_t usual = ExchangeSoftLimit(server.pid(), RLIMIT_NOFILE, kTooFewDescriptors);
  REQUIRE(client.Call({"CONFIG", "SET", "remote-memory", node.address()}) == "+OK");
  CHECK(ComesToLog(server, "is down: could not connect: Too many open files"));
  ExchangeSoftLimit(server.pid(), RLIMIT_NOFILE, usual);
  AwaitInfo(client, "remote_nodes_up", "1");
  CHECK(count_events(server) == before + 2);
}

TEST_CASE("a replica that is short of descriptors connects later", "[system-calls]") {
  const Server primary;
  const Server replica;
  Client client = replica.Connect();
  REQUIRE(client("PING") == "+PONG");
  REQUIRE(ComesToState(replica.pid(), 'S'));
  const rlim_t usual = ExchangeSoftLimit(replica.pid(), RLIMIT_NOFILE, kTooFewDescriptors);
  REQUIRE(client(fmt::format("REPLICAOF 127.0.0.1 {}", primary.port())) == "+OK");
  CHECK(ComesToLog(replica, "could not connect: no descriptor is free"));
  ExchangeSoftLimit(replica.pid(), RLIMIT_NOFILE, usual);
  AwaitInfo(client, "master_link_status", "up");
}

TEST_CASE("a library that fails at the very limit of Lua's memory is only refused",
          "[system-calls]") {
  const Server server({"--script-memory-limit", "1mb"});
  Client client = server.Connect();
  const std::string no_memory =
      "ERR Error registering functions: ERR not enough memory: script-memory-limit is 1048576 "
      "bytes";
  // The callback is let go while the error about its name is being raised.
  const auto runs_out = [&](int tables) {
    REQUIRE(client("FUNCTION FLUSH") == "+OK");
    const Reply reply = client.Call(
        {"FUNCTION", "LOAD",
         fmt::format("#!lua name=a\nlocal f, t = function() end for i = 1, {} do t = {{t}} end "
                     "redis.register_function('-', f)",
                     tables)});
    if (reply.text != no_memory) REQUIRE_THAT(reply.text, Catch::Contains("names can only"));
    return reply.text == no_memory;
  };
  int fits = 0;
  int too_many = 1 << 15;
  REQUIRE(runs_out(too_many));
  while (too_many - fits > 1) {
    const int middle = (fits + too_many) / 2;
    (runs_out(middle) ? too_many : fits) = middle;
  }
  for (int more = 1; more <= 5; ++more) CHECK(runs_out(fits + more));
  CHECK(fits > 1000);
}

}  // namespace spillway::compat
