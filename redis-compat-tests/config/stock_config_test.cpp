// The redis.conf of Debian's redis-server package, as it is shipped and as people change it.

#include <map>

#include <absl/strings/str_replace.h>
#include <catch2/catch.hpp>

#include "base/text/text.h"
#include "harness/server.h"
#include "harness/skip.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

// Runs the server in a directory and on a port of its own, whatever the file says.
class StockFixture {
 public:
  StockFixture() = default;
  StockFixture(const StockFixture&) = delete;
  StockFixture& operator=(const StockFixture&) = delete;
  ~StockFixture() {
    if (const pid_t pid = DaemonPid(); pid > 0) kill(pid, SIGKILL);
  }

 protected:
  // Empty without the package.
  static std::string StockText() {
    const std::optional<std::string> path = UnpackedFile("redis-server", "/etc/redis/redis.conf");
    const std::string text = path ? ReadFile(*path) : "";
    if (path) REQUIRE_THAT(text, Contains("\ndaemonize yes\n"));
    return text;
  }

  Outcome Launch(std::string_view text) const {
    return RunProgram({SpillwayProgram(), directory_.Write("redis.conf", text), "--port",
                       std::to_string(port_.number()), "--bind", "127.0.0.1", "--dir",
                       directory_.path(), "--pidfile", "pid", "--logfile", "log"});
  }
  Client Start(std::string_view text) const {
    const Outcome outcome = Launch(text);
    INFO(outcome.output);
    REQUIRE(outcome.status == 0);
    return Client(port_.number());
  }
  void Stop() const {
    const pid_t pid = DaemonPid();
    REQUIRE(pid > 0);
    kill(pid, SIGTERM);
    REQUIRE(WaitUntil([&] { return DaemonPid() == 0; }));
  }

  pid_t DaemonPid() const { return std::stoi("0" + Contents("pid")); }
  std::string Contents(std::string_view name) const { return ReadFile(directory_.PathOf(name)); }
  std::string Write(std::string_view name, std::string_view text) const {
    return directory_.Write(name, text);
  }

 private:
  TemporaryDirectory directory_;
  ReservedPort port_;
};

std::vector<std::string> CommentsOf(const std::string& text) {
  std::vector<std::string> lines = LinesOfText(text);
  std::erase_if(lines, [](const std::string& line) { return !line.starts_with('#'); });
  return lines;
}

// Each name in capitals, between tabs.
std::string Shouted(const std::string& text) {
  std::string shouted;
  for (const std::string& line : LinesOfText(text)) {
    const size_t end = std::min(line.find(' '), line.size());
    shouted += "\t" + UpperCase(line.substr(0, end)) + "\t" + line.substr(end) + "\t\n";
  }
  return absl::StrReplaceAll(shouted, {{" yes\t\n", " YES\n"}, {" no\t\n", " No\n"}});
}

// Of text whose characters take one or two bytes.
std::string SavedAsUtf16(std::string_view text) {
  std::string wide = "\xff\xfe";
  for (size_t i = 0; i < text.size(); ++i) {
    int code = static_cast<uint8_t>(text[i]);
    if (code >= 0xc0) code = (code & 0x1f) << 6 | (text[++i] & 0x3f);
    wide.append({static_cast<char>(code), static_cast<char>(code >> 8)});
  }
  return wide;
}

TEST_CASE_METHOD(StockFixture, "Debian's redis.conf starts a daemon that keeps its data",
                 "[unpacked][stock-config]") {
  const std::string stock = StockText();
  if (stock.empty()) return;
  Client client = Start(stock);
  CHECK(client.Info("process_id") == std::to_string(DaemonPid()));
  CHECK(client("SET k v") == "+OK");
  Stop();
  std::vector<std::string> log = LinesOfText(Contents("log"));
  std::erase_if(log, [](auto& line) { return line.find("no effect") == std::string::npos; });
  REQUIRE(log.size() == 1);
  CHECK_THAT(log[0], Contains("rdb-del-sync-files") && Contains("jemalloc-bg-thread"));
  CHECK(Start(stock)("GET k") == "'v'");
}

TEST_CASE_METHOD(StockFixture, "Debian's redis.conf means the same however it is saved",
                 "[unpacked][stock-config]") {
  const std::string stock = StockText();
  if (stock.empty()) return;
  const std::string local = Write("local.conf", "maxmemory 1gb\nrename-command FLUSHALL \"\"\n");
  const std::string clean = stock + "requirepass \"pàß пароль\"\ninclude " + Quoted(local) + "\n";
  const std::string windows = absl::StrReplaceAll(clean, {{"\n", "\r\n"}});
  std::optional<Reply> expected;
  for (const std::string& text :
       {clean, windows, "\ufeff" + windows, SavedAsUtf16(windows), Shouted(clean)}) {
    Client client = Start(text);
    REQUIRE(client.Call({"AUTH", "pàß пароль"}) == "+OK");
    CHECK_THAT(client("FLUSHALL").text, Contains("unknown command"));
    CHECK(client.Info("maxmemory") == "1073741824");
    if (!expected) expected = client("CONFIG GET *");
    CHECK(client("CONFIG GET *") == *expected);
    Stop();
  }
}

TEST_CASE_METHOD(StockFixture, "CONFIG REWRITE keeps the comments of Debian's redis.conf",
                 "[unpacked][stock-config]") {
  const std::string stock = StockText();
  if (stock.empty()) return;
  Client client = Start(stock);
  REQUIRE(client("CONFIG SET timeout 77 maxmemory 1gb latency-monitor-threshold 5") == "+OK");
  REQUIRE(client("CONFIG REWRITE") == "+OK");
  const Reply options = client("CONFIG GET *");
  Stop();
  std::vector<std::string> comments = CommentsOf(stock);
  comments.emplace_back("# Generated by CONFIG REWRITE");
  CHECK((CommentsOf(Contents("redis.conf")) == comments));
  CHECK(Start(Contents("redis.conf"))("CONFIG GET *") == options);
}

TEST_CASE_METHOD(StockFixture, "A fault in Debian's redis.conf is found by its line",
                 "[unpacked][stock-config]") {
  const std::string stock = StockText();
  if (stock.empty()) return;
  const std::string place = "redis.conf:" + std::to_string(LinesOfText(stock).size() + 1) + ": ";
  for (const auto& [line, message] : std::map<std::string, std::string>{
           {"requirpass x", R"(unknown option "requirpass"; the nearest is "requirepass")"},
           {"socket-mark-id 7", "socket-mark-id: this server marks no packets"},
       }) {
    const Outcome outcome = Launch(stock + line);
    CHECK(outcome.status == 1);
    CHECK_THAT(outcome.output, Contains(place + message));
  }
}

}  // namespace
}  // namespace spillway::compat
