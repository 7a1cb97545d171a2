#include "base/logger.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <ctime>

#include "base/clock.h"
#include "base/text.h"

namespace spillway {
namespace {

struct LevelStyle {
  char mark;
  std::string_view colour;
};
constexpr std::array<LevelStyle, 4> kLevelStyles = {
    {{'.', "\x1b[2m"}, {'-', "\x1b[36m"}, {'*', "\x1b[32m"}, {'#', "\x1b[1;33m"}}};

std::string Timestamp() {
  const Millis now = SystemClock().Now();
  const time_t seconds = now / 1000;
  tm local{};
  localtime_r(&seconds, &local);
  std::array<char, 32> text{};
  const size_t size = std::strftime(text.data(), text.size(), "%d %b %Y %H:%M:%S", &local);
  return fmt::format("{}.{:03}", std::string_view(text.data(), size), now % 1000);
}

FileDescriptor OpenForAppending(const std::string& path) {
  return FileDescriptor(
      open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOCTTY, 0644));
}

}  // namespace

Logger::Logger() : coloured_(isatty(STDOUT_FILENO) != 0 && secure_getenv("NO_COLOR") == nullptr) {}

absl::Status Logger::OpenFile(const std::string& path) {
  FileDescriptor file = OpenForAppending(path);
  if (!file.valid()) return ErrnoError(fmt::format("Can't open the log file '{}'", path));
  const std::lock_guard lock(mutex_);
  file_ = std::move(file);
  // Opening a pipe would wait for a reader.
  struct stat info{};
  path_ = fstat(file_.get(), &info) == 0 && S_ISREG(info.st_mode) ? path : "";
  coloured_ = false;
  return absl::OkStatus();
}

void Logger::Write(LogLevel level, std::string message) {
  const LevelStyle& style = kLevelStyles.at(static_cast<size_t>(level));
  const std::lock_guard lock(mutex_);
  if (!path_.empty()) {
    if (FileDescriptor file = OpenForAppending(path_); file.valid()) file_ = std::move(file);
  }
  const std::string line = fmt::format("{}{}:M {} {}{} {}{}\n", within_line_ ? "\n" : "", getpid(),
                                       Timestamp(), coloured_ ? style.colour : "", style.mark,
                                       OneLine(std::move(message)), coloured_ ? "\x1b[0m" : "");
  for (std::string_view rest = line; !rest.empty();) {
    const ssize_t written =
        write(file_.valid() ? file_.get() : STDOUT_FILENO, rest.data(), rest.size());
    if (written < 0 && errno != EINTR) return;
    if (written <= 0) continue;
    within_line_ = rest[written - 1] != '\n';
    rest.remove_prefix(written);
  }
}

}  // namespace spillway
