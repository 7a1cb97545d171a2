#include "base/os/logger.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <ctime>
#include <utility>

#include <absl/strings/str_replace.h>

#include "base/os/clock.h"
#include "base/text/text.h"

namespace spillway {
namespace {

struct LevelStyle {
  char mark;
  std::string_view colour;
  std::string_view name;
  int syslog_priority;
};
constexpr std::array<LevelStyle, 4> kLevelStyles = {{{'.', "\x1b[2m", "debug", LOG_DEBUG},
                                                     {'-', "\x1b[36m", "info", LOG_INFO},
                                                     {'*', "\x1b[32m", "notice", LOG_NOTICE},
                                                     {'#', "\x1b[1;33m", "warning", LOG_WARNING}}};

std::string Timestamp(LogTimeFormat format) {
  const Millis now = SystemClock().Now();
  if (format == LogTimeFormat::kMilliseconds) return std::to_string(now);
  const time_t seconds = now / 1000;
  tm local{};
  localtime_r(&seconds, &local);
  const bool iso = format == LogTimeFormat::kIso8601;
  std::array<char, 32> text{};
  const size_t size = std::strftime(text.data(), text.size(),
                                    iso ? "%Y-%m-%dT%H:%M:%S" : "%d %b %Y %H:%M:%S", &local);
  std::string stamp = fmt::format("{}.{:03}", std::string_view(text.data(), size), now % 1000);
  if (!iso) return stamp;
  const int64_t minutes = std::abs(local.tm_gmtoff) / 60;
  return fmt::format("{}{}{:02}:{:02}", stamp, local.tm_gmtoff < 0 ? '-' : '+', minutes / 60,
                     minutes % 60);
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
  // Only a regular file is reopened for each line, since opening a pipe would wait for a reader.
  struct stat info{};
  path_ = fstat(file_.get(), &info) == 0 && S_ISREG(info.st_mode) ? path : "";
  coloured_ = false;
  return absl::OkStatus();
}

void Logger::OpenSyslog(std::string identity, int facility) {
  static std::string kept_identity;  // the C library keeps only a pointer to it
  kept_identity = std::move(identity);
  openlog(kept_identity.c_str(), LOG_PID | LOG_NDELAY, facility);
  uses_syslog_ = true;
}

std::string Logger::LineFor(LogLevel level, const std::string& message) const {
  const LevelStyle& style = kLevelStyles.at(static_cast<size_t>(level));
  const std::string time = Timestamp(time_format_);
  const LogFormat format = format_;
  if (format == LogFormat::kLegacy) {
    return fmt::format("{}:{} {} {}{} {}{}", getpid(), replica_ ? 'S' : 'M', time,
                       coloured_ ? style.colour : "", style.mark, message,
                       coloured_ ? "\x1b[0m" : "");
  }
  const std::string_view role = replica_ ? "replica" : "primary";
  const std::string escaped = absl::StrReplaceAll(message, {{"\\", "\\\\"}, {"\"", "\\\""}});
  if (format == LogFormat::kLogfmt) {
    return fmt::format(R"(pid={} role={} timestamp="{}" level={} message="{}")", getpid(), role,
                       time, style.name, escaped);
  }
  return fmt::format(R"({{"pid":{},"role":"{}","timestamp":"{}","level":"{}","message":"{}"}})",
                     getpid(), role, time, style.name, escaped);
}

void Logger::Write(LogLevel level, std::string message) {
  message = OneLine(std::move(message));
  if (uses_syslog_)
    syslog(kLevelStyles.at(static_cast<size_t>(level)).syslog_priority, "%s", message.c_str());
  const std::lock_guard lock(mutex_);
  if (!path_.empty()) {
    if (FileDescriptor file = OpenForAppending(path_); file.valid()) file_ = std::move(file);
  }
  const std::string line = fmt::format("{}{}\n", within_line_ ? "\n" : "", LineFor(level, message));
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
