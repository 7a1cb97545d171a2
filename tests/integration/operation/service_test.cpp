// The server under an init system: daemonize, pidfile, logfile and supervised.

#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <filesystem>
#include <fstream>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using std::filesystem::exists;

// A daemon that listens only in a directory of its own.
class ServiceFixture {
 public:
  ServiceFixture() = default;
  ServiceFixture(const ServiceFixture&) = delete;
  ServiceFixture& operator=(const ServiceFixture&) = delete;
  ~ServiceFixture() {
    if (const pid_t pid = WrittenPid(); pid > 0) kill(pid, SIGKILL);
  }

 protected:
  Flags CommandLine(const Flags& environment, std::string_view more_lines) const {
    Flags words = {"env", "-u", "NOTIFY_SOCKET", "-u", "UPSTART_JOB"};
    words.insert(words.end(), environment.begin(), environment.end());
    words.push_back(SpillwayProgram());
    words.push_back(directory_.Write(
        "redis.conf", fmt::format("dir \"{}\"\nport 0\nunixsocket socket\nsave \"\"\n"
                                  "daemonize yes\npidfile pid\nlogfile log\n{}",
                                  directory_.path(), more_lines)));
    return words;
  }

  pid_t WrittenPid() const { return std::stoi("0" + ReadFile(PathOf("pid"))); }
  std::string PathOf(std::string_view name) const { return directory_.PathOf(name); }
  Client Connect() const { return Client(PathOf("socket")); }

 private:
  TemporaryDirectory directory_;
};

TEST_CASE_METHOD(ServiceFixture, "A daemon is ready when its command returns", "[service]") {
  const Outcome outcome =
      RunProgram(CommandLine({}, GENERATE(as<std::string>(), "", "supervised auto")));
  REQUIRE(outcome.status == 0);
  CHECK(outcome.output.empty());
  CHECK(Connect()("PING") == "+PONG");
  const pid_t pid = WrittenPid();
  REQUIRE(pid > 0);
  CHECK(getsid(pid) == pid);
  CHECK_THAT(ReadFile(PathOf("log")), Contains("Ready to accept connections"));

  std::filesystem::rename(PathOf("log"), PathOf("log.1"));
  kill(pid, SIGTERM);
  REQUIRE(WaitUntil([&] { return !exists(PathOf("pid")); }));
  CHECK_THAT(ReadFile(PathOf("log")), Contains("Received SIGTERM"));
}

TEST_CASE_METHOD(ServiceFixture, "A daemon that cannot start says why", "[service]") {
  const std::string option = GENERATE(as<std::string>(), "unixsocket", "logfile", "dir");
  const Outcome outcome = RunProgram(CommandLine({}, option + " " + PathOf("none/such")));
  CHECK(outcome.status == 1);
  CHECK_THAT(outcome.output, Contains("none/such") && Contains("No such file or directory"));
  CHECK_FALSE(exists(PathOf("pid")));
}

TEST_CASE_METHOD(ServiceFixture, "systemd hears of the start and the stop", "[service]") {
  const bool abstract = GENERATE(false, true);
  const std::string name = (abstract ? "@" : "") + PathOf("notify");
  const FileDescriptor manager(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  sockaddr_un address = {AF_UNIX};
  name.copy(&address.sun_path[0], sizeof address.sun_path - 1);
  if (abstract) address.sun_path[0] = '\0';
  REQUIRE(bind(manager.get(), reinterpret_cast<sockaddr*>(&address),
               static_cast<socklen_t>(sizeof address.sun_family + name.size())) == 0);
  const auto news = [&] {
    std::array<char, 256> text{};
    REQUIRE(WaitUntil([&] { return read(manager.get(), text.data(), text.size() - 1) > 0; }));
    return std::string(text.data());
  };

  Process server(
      CommandLine({"NOTIFY_SOCKET=" + name}, abstract ? "supervised auto" : "supervised systemd"),
      PathOf("output"));
  CHECK_THAT(news(), Contains("READY=1\n"));
  CHECK(Connect()("PING") == "+PONG");
  CHECK(WrittenPid() == server.pid());
  server.Signal(SIGTERM);
  CHECK(news() == "STOPPING=1\n");
  CHECK(server.Wait() == 0);
}

TEST_CASE_METHOD(ServiceFixture, "Under upstart the server stops itself when ready", "[service]") {
  Process server(CommandLine({"UPSTART_JOB=spillway"}, "supervised upstart"), PathOf("output"));
  REQUIRE(WaitUntil([&] {
    return ReadFile(fmt::format("/proc/{}/stat", server.pid())).find(") T ") != std::string::npos;
  }));
  server.Signal(SIGCONT);
  Connect().Send("SHUTDOWN");
  CHECK(server.Wait() == 0);
}

TEST_CASE_METHOD(ServiceFixture, "Redis's data is noticed under its configured name", "[service]") {
  const std::string option = GENERATE(as<std::string>(), "dbfilename", "appendfilename");
  std::ofstream(PathOf("old-data")) << "unreadable";
  const Outcome outcome = RunProgram(CommandLine({}, "appendonly yes\n" + option + " old-data"));
  CHECK(outcome.status == 1);
  CHECK_THAT(outcome.output, Contains("old-data"));
}

TEST_CASE("A pidfile that cannot be written is only a warning", "[service]") {
  Server server({"--pidfile", "none/such"});
  CHECK(server.Stop() == 0);
  CHECK_THAT(server.Log(), Contains("Can't write the pidfile 'none/such'"));
}

TEST_CASE_METHOD(ServiceFixture, "A daemon may be started with its standard streams closed",
                 "[system-calls]") {
  REQUIRE(RunProgram(CommandLine({"sh", "-c", R"(exec "$0" "$@" <&- >&- 2>&-)"}, "")).status == 0);
  Client client = Connect();
  CHECK(client("PING") == "+PONG");
  client.Send("SHUTDOWN");
  CHECK(WaitUntil([&] { return !exists(PathOf("pid")); }));
}

}  // namespace
}  // namespace spillway::compat
