#include "base/os/logger.h"

#include <sys/mman.h>
#include <unistd.h>

#include <fstream>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include <catch2/catch.hpp>

#include "base/text/glob.h"

namespace spillway {
namespace {

// A logger that writes to a file in memory.
class CapturedLog {
 public:
  CapturedLog() { REQUIRE(logger_.OpenFile(path_).ok()); }

  Logger& logger() { return logger_; }

  // What follows the process id and the time on each line.
  std::vector<std::string> Messages() const {
    const std::string prefix = fmt::format("{}:M ?? ??? 2??? ??:??:??.??? ", getpid());
    std::vector<std::string> messages;
    std::ifstream file(path_);
    for (std::string line; std::getline(file, line);) {
      CAPTURE(line);
      REQUIRE(GlobMatch(prefix + "*", line));
      messages.push_back(line.substr(prefix.size()));
    }
    return messages;
  }

 private:
  FileDescriptor file_{memfd_create("log", MFD_CLOEXEC)};
  std::string path_ = fmt::format("/proc/self/fd/{}", file_.get());
  Logger logger_;
};

}  // namespace

TEST_CASE("the log has Redis's layout and leaves out levels below its own") {
  CapturedLog log;
  log.logger().Log(LogLevel::kVerbose, "below the default");
  log.logger().Log(LogLevel::kNotice, "port {}", 6379);
  log.logger().set_level(LogLevel::kDebug);
  log.logger().Log(LogLevel::kDebug, "debug");
  log.logger().Log(LogLevel::kVerbose, "verbose");
  log.logger().Log(LogLevel::kWarning, "warning");
  log.logger().set_level(LogLevel::kNothing);
  log.logger().Log(LogLevel::kWarning, "silenced");
  CHECK(log.Messages() ==
        std::vector<std::string>{"* port 6379", ". debug", "- verbose", "# warning"});
}

TEST_CASE("control characters do not reach the log") {
  CapturedLog log;
  log.logger().Log(LogLevel::kNotice, "{}", "one\r\ntwo\x1b[2J\x7f!");
  CHECK(log.Messages() == std::vector<std::string>{"* one  two [2J !"});
}

TEST_CASE("a log file that cannot be opened is an error, and the old one stays") {
  CapturedLog log;
  CHECK(Message(log.logger().OpenFile("/dev/null/log")) ==
        "Can't open the log file '/dev/null/log': Not a directory");
  log.logger().Log(LogLevel::kNotice, "still here");
  CHECK(log.Messages() == std::vector<std::string>{"* still here"});
}

TEST_CASE("lines from several threads arrive whole") {
  CapturedLog log;
  std::set<std::string> expected;
  std::vector<std::jthread> threads;
  for (const char writer : {'a', 'b', 'c', 'd'}) {
    for (int line = 0; line < 200; ++line) expected.insert(fmt::format("* {} {}", writer, line));
    threads.emplace_back([&log, writer] {
      for (int line = 0; line < 200; ++line) {
        log.logger().Log(LogLevel::kNotice, "{} {}", writer, line);
      }
    });
  }
  threads.clear();
  const std::vector<std::string> messages = log.Messages();
  CHECK(messages.size() == expected.size());
  CHECK(std::set(messages.begin(), messages.end()) == expected);
}

}  // namespace spillway
