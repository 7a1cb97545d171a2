// Who may hear of a commit, and when.

#include <sys/resource.h>

#include <string>

#include <catch2/catch.hpp>

#include "fixtures/persistence.h"
#include "fixtures/replication.h"
#include "harness/info.h"
#include "harness/process.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

// The file's writes fail while this object lasts. Small commands still run until the first failure,
// since they fit the space that has been reserved.
class FailingWrites {
 public:
  explicit FailingWrites(const Server& server) : pid_(server.pid()) {
    const std::string large(size_t{32} << 10, 'x');
    Client client = server.Connect();
    PipelineAll(client, {{"SET", "large", large}});
    usual_ = ExchangeSoftLimit(pid_, RLIMIT_FSIZE, large.size());
  }
  FailingWrites(const FailingWrites&) = delete;
  FailingWrites& operator=(const FailingWrites&) = delete;
  ~FailingWrites() { ExchangeSoftLimit(pid_, RLIMIT_FSIZE, usual_); }

 private:
  pid_t pid_;
  rlim_t usual_ = 0;
};

TEST_CASE("A replica gets no change that its primary could not write",
          "[persistence][replication][full-disk]") {
  const Server primary(Lasting());
  const Server replica;
  Replicate(replica, primary);
  Client writer = primary.Connect();
  Client observer = primary.Connect();
  {
    const FailingWrites failing(primary);
    AwaitCatchUp(replica, primary);
    writer.Send("SET key value");
    AwaitInfo(observer, "aof_last_write_status", "err");
    CHECK(writer.IsSilent(std::chrono::milliseconds(300)));
    CHECK(replica.Connect()("GET key") == "nil");
  }
  CHECK(writer.Read() == "+OK");
  CHECK(WaitUntil([&] { return replica.Connect()("GET key") == "'value'"; }));
}

TEST_CASE("A blocked client on another worker waits for the write that served it",
          "[persistence][full-disk]") {
  const Server server(Lasting({"--threads", "2", "--appendfsync", GENERATE("everysec", "always")}));
  Client blocked = server.Connect();
  Client writer = server.Connect();
  Client observer = server.Connect();
  BlockIn(blocked, "BLPOP list 0", observer);
  {
    const FailingWrites failing(server);
    writer.Send("RPUSH list a b");
    AwaitInfo(observer, "aof_last_write_status", "err");
    CHECK(blocked.IsSilent());
    CHECK(observer("STRLEN large") == ":32768");
  }
  CHECK(blocked.Read() == "['list', 'a']");
  CHECK(writer.Read() == ":2");
}

TEST_CASE("Large and small commits from several workers reach the file and a replica in one order",
          "[persistence][replication]") {
  constexpr int kRounds = 20;
  Server primary(Lasting({"--threads", "2"}));
  const Server replica;
  Replicate(replica, primary);
  Client first = primary.Connect();
  Client second = primary.Connect();
  for (int round = 0; round < kRounds; ++round) {
    const std::string item(300'000, static_cast<char>('a' + round));
    first.SendBytes(EncodeAll({{"RPUSH", "list", item}}));
    second.SendBytes(EncodeAll({{"RPUSH", "list", std::to_string(round)}}));
    REQUIRE(first.Read().integer() + second.Read().integer() == 4 * round + 3);
  }
  const std::string items = first("LRANGE list 0 -1").ToString();
  AwaitCatchUp(replica, primary);
  CHECK((replica.Connect()("LRANGE list 0 -1").ToString() == items));
  Restart(primary, SIGKILL);
  CHECK((primary.Connect()("LRANGE list 0 -1").ToString() == items));
}

}  // namespace
}  // namespace spillway::compat
