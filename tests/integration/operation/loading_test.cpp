// What clients, probes and supervisors see while a start imports one of Redis's files.

#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "base/os/file_descriptor.h"
#include "fixtures/persistence.h"
#include "fixtures/rdb_bytes.h"
#include "fixtures/scrape.h"
#include "harness/info.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

constexpr std::string_view kLoadingText = "LOADING Redis is loading the dataset in memory";

// Between its two keys are scripts that take about a minute, unless a client subscribes to `go`.
const std::string& SlowAppendOnlyFile() {
  static const std::string kFile = [] {
    const std::string slow = Encode({"EVAL",
                                     "if redis.call('pubsub', 'numsub', 'go')[2] == 0 then "
                                     "for i = 1, 5e6 do end end",
                                     "0", std::string(8000, 'p')});
    std::string file = EncodeAll({{"SET", "first", "1"}, {"SET", "gone", "1", "PXAT", "1"}});
    for (int i = 0; i < 1500; ++i) file += slow;
    return file + Encode({"SET", "last", "2"});
  }();
  return kFile;
}

// The harness's Server waits for the end of an import, and this one does not.
class LoadingFixture {
 protected:
  void Start(const Flags& flags = {}, const Flags& environment = {}) {
    const Flags place = {SpillwayProgram(),
                         "--bind",
                         "127.0.0.1",
                         "--threads",
                         "2",
                         "--port",
                         std::to_string(port_.number()),
                         "--dir",
                         directory_.path()};
    if (!Has("dump.rdb") && !Has("appendonly.aof"))
      directory_.Write("appendonly.aof", SlowAppendOnlyFile());
    process_.emplace(Joined(Joined(Joined({"env"}, environment), place), flags),
                     directory_.PathOf("log"));
    REQUIRE(ComesToLog(*this, "Importing "));
  }
  Client Connect() const { return Client(port_.number()); }
  void FinishImport() const {
    Client subscriber = Connect();
    subscriber("AUTH secret");
    subscriber("SUBSCRIBE go");
    REQUIRE(ComesToLog(*this, "Ready to accept connections"));
  }
  bool Has(std::string_view file) const { return std::filesystem::exists(directory_.PathOf(file)); }
  bool HasThread(const std::string& name) const {
    for (const auto& task :
         std::filesystem::directory_iterator(fmt::format("/proc/{}/task", process_->pid()))) {
      if (ReadFile(task.path() / "comm") == name + "\n") return true;
    }
    return false;
  }

 public:
  std::string Log() const { return ReadFile(directory_.PathOf("log")); }

 protected:
  TemporaryDirectory directory_;
  ReservedPort port_;
  std::optional<Process> process_;
};

TEST_CASE_METHOD(LoadingFixture, "During an import, only commands flagged loading run",
                 "[loading]") {
  Start({"--requirepass", "secret", "--enable-debug-command", "yes"});
  Client client = Connect();
  CHECK_THAT(client("PING").text, Contains("NOAUTH"));
  REQUIRE(client("AUTH secret") == "+OK");
  for (const char* line :
       {"PING", "GET first", "SET k v", "DBSIZE", "KEYS *", "FLUSHALL", "SAVE", "BGREWRITEAOF",
        "SYNC", "PSYNC ? -1", "REPLICAOF NO ONE", "EVAL return 0", "FUNCTION LIST", "DEBUG DIGEST",
        "DEBUG OBJECT first", "DEBUG DIGEST-VALUE first", "DEBUG RELOAD"}) {
    CAPTURE(line);
    CHECK(client(line).text == kLoadingText);
  }
  for (const char* line : {"ECHO a", "SELECT 0", "TIME", "CLIENT SETNAME a", "CONFIG GET port",
                           "ROLE", "LASTSAVE", "PUBLISH c m", "WATCH gone", "COMMAND COUNT"}) {
    CAPTURE(line);
    CHECK_FALSE(client(line).is_error());
  }
  client("MULTI");
  CHECK(client("SET k v").text == kLoadingText);
  CHECK_THAT(client("EXEC").text, Contains("EXECABORT"));

  Client monitor = Connect();
  monitor("AUTH secret");
  REQUIRE(monitor("MONITOR") == "+OK");
  const int64_t loaded = InfoNumber(client, "loading_loaded_bytes");
  REQUIRE(WaitUntil([&] { return InfoNumber(client, "loading_loaded_bytes") > loaded; }));
  CHECK(monitor.IsSilent());
  CHECK(client.Info("loading") == "1");
  CHECK(InfoNumber(client, "loading_total_bytes") == std::ssize(SlowAppendOnlyFile()));
  CHECK(InfoNumber(client, "loading_start_time") >= InfoNumber(client, "rdb_last_save_time"));
  CHECK(InfoNumber(client, "loading_eta_seconds") > 0);
  CHECK(std::stod(client.Info("loading_loaded_perc")) > 0);
  CHECK(std::stod(client.Info("loading_loaded_perc")) < 100);

  FinishImport();
  CHECK(client.Info("loading") == "0");
  CHECK_THAT(client("INFO persistence").text, !Contains("loading_total_bytes"));
  CHECK(client("GET last") == "'2'");
  CHECK(client("DBSIZE") == ":2");
  CHECK(client("CLIENT GETNAME") == "'a'");
}

TEST_CASE_METHOD(LoadingFixture, "A stop during an import writes nothing", "[loading]") {
  const std::string how = GENERATE(as<std::string>(), "SIGTERM", "SHUTDOWN", "SHUTDOWN SAVE");
  CAPTURE(how);
  Start({"--appendonly", "yes"});
  Client client = Connect();
  if (how == "SIGTERM") {
    REQUIRE(client("CLIENT PAUSE 100000") == "+OK");
    process_->Signal(SIGTERM);
  } else {
    client.Send(how);
  }
  CHECK(client.ReadUntilClosed().empty());
  CHECK(process_->Wait() == 0);
  CHECK_THAT(Log(), Contains("The next start imports again") && !Contains("Ready to accept"));
  CHECK_FALSE((Has(kDataFile) || Has("dump.rdb") || Has("appendonlydir")));
  CHECK((ReadFile(directory_.PathOf("appendonly.aof")) == SlowAppendOnlyFile()));
}

TEST_CASE_METHOD(LoadingFixture, "An import that fails ends the server, whoever is connected",
                 "[loading]") {
  directory_.Write("appendonly.aof", SlowAppendOnlyFile() + "garbage\r\n" + Encode({"DEL", "k"}));
  Start({"--appendonly", "yes"});
  Client client = Connect();
  REQUIRE(client("PING").text == kLoadingText);
  client("SUBSCRIBE go");
  CHECK(process_->Wait() == 1);
  CHECK_THAT(Log(), Contains("Could not import appendonly.aof") && !Contains("Ready to accept"));
  CHECK_FALSE((Has(kDataFile) || Has("dump.rdb") || Has("appendonlydir")));
}

TEST_CASE_METHOD(LoadingFixture, "CONFIG SET during an import takes effect at its end",
                 "[loading]") {
  Start({"--save", ""});
  Client client = Connect();
  REQUIRE(client("CONFIG SET appendonly yes") == "+OK");
  CHECK_FALSE(Has(kDataFile));
  FinishImport();
  process_->Signal(SIGKILL);
  process_->Wait();
  std::filesystem::remove(directory_.PathOf("appendonly.aof"));
  const Server restarted(InDirectory(directory_, Lasting()));
  CHECK(restarted.Connect()("DBSIZE") == ":2");
}

TEST_CASE_METHOD(LoadingFixture, "A replica says so during its import, and syncs afterwards",
                 "[loading]") {
  const Server primary;
  Client writer = primary.Connect();
  writer("SET theirs 1");
  Start({"--replicaof", "127.0.0.1", std::to_string(primary.port())});
  Client client = Connect();
  CHECK(client.Info("role") == "slave");
  CHECK(client.Info("master_link_status") == "down");
  CHECK(client("GET first").text == kLoadingText);
  CHECK(writer.Info("connected_slaves") == "0");
  FinishImport();
  AwaitInfo(client, "master_link_status", "up");
  CHECK(client("GET theirs") == "'1'");
  CHECK(client("DBSIZE") == ":1");
}

TEST_CASE_METHOD(LoadingFixture, "Health checks and systemd wait for the end of an import",
                 "[loading]") {
  const FileDescriptor manager(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  sockaddr_un address = {AF_UNIX};
  directory_.PathOf("notify").copy(&address.sun_path[0], sizeof address.sun_path - 1);
  REQUIRE(bind(manager.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0);
  std::string news;
  const auto has_heard = [&](std::string_view text) {
    std::array<char, 256> message{};
    while (read(manager.get(), message.data(), message.size() - 1) > 0) news += message.data();
    return news.find(text) != std::string::npos;
  };
  const ReservedPort metrics;
  Start({"--supervised", "systemd", "--metrics-port", std::to_string(metrics.number())},
        {"NOTIFY_SOCKET=" + directory_.PathOf("notify")});

  CHECK(Connect()("PING").text == kLoadingText);
  CHECK_THAT(HttpGet(metrics.number(), "/health"), Contains(" 503 ") && Contains("loading"));
  CHECK(Scrape(metrics.number())["spillway_loading"] == 1);
  CHECK(HasThread("importing"));  // which is what docker/spillway-health.sh goes by
  CHECK(has_heard("STATUS=Loading"));
  CHECK_FALSE(has_heard("READY=1"));

  FinishImport();
  CHECK(WaitUntil([&] { return has_heard("READY=1"); }));
  CHECK_THAT(HttpGet(metrics.number(), "/health"), Contains(" 200 "));
  CHECK(Scrape(metrics.number())["spillway_loading"] == 0);
  CHECK(WaitUntil([&] { return !HasThread("importing"); }));
}

TEST_CASE_METHOD(LoadingFixture, "LOADING ends only when the data file has a whole RDB file",
                 "[loading]") {
  constexpr int kKeys = 20'000;
  std::string records = rdb::Byte(0xfa) + rdb::String("used-mem") + rdb::String("12345");
  for (int i = 0; i < kKeys; ++i)
    records += rdb::Record(0, std::to_string(i), rdb::String(std::string(200, 'v')));
  directory_.Write("dump.rdb", rdb::File(10, records));
  Start(GENERATE(Flags(), Flags({"--spill-to", "file", "--maxmemory", "2mb"})));
  Client client = Connect();
  Reply size = client("DBSIZE");
  REQUIRE(WaitUntil([&] {
    const std::string info = client("INFO").text;
    if (Contains("loading:1\r\n").match(info) && !Contains("loaded_bytes:0\r").match(info))
      CHECK_THAT(info, Contains("loading_rdb_used_mem:12345"));
    size = client("DBSIZE");
    return size.text != kLoadingText;
  }));
  CHECK(size == fmt::format(":{}", kKeys));
  CHECK(Has(kDataFile));

  process_->Signal(SIGKILL);
  process_->Wait();
  std::filesystem::remove(directory_.PathOf("dump.rdb"));
  CHECK(Server(InDirectory(directory_, Lasting())).Connect()("DBSIZE") == size.ToString());
}

TEST_CASE("Opening a data file never answers LOADING", "[loading]") {
  const TemporaryDirectory directory;
  Server first(InDirectory(directory, Lasting()));
  first.Connect().Pipeline(Ballast(20));
  first.Stop(SIGKILL);
  const ReservedPort port;
  const Process process(InDirectory(directory, {SpillwayProgram(), "--bind", "127.0.0.1", "--port",
                                                std::to_string(port.number())}),
                        directory.PathOf("log"));
  std::optional<Client> client;
  REQUIRE(WaitUntil([&] {
    try {
      client.emplace(port.number());
    } catch (const std::runtime_error&) {
      return false;
    }
    return true;
  }));
  CHECK((*client)("PING") == "+PONG");
  CHECK(client->Info("loading") == "0");
}

}  // namespace
}  // namespace spillway::compat
