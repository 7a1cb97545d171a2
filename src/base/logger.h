#pragma once

#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>

#include <fmt/core.h>

#include "base/file_descriptor.h"
#include "base/relaxed.h"
#include "base/status.h"

namespace spillway {

enum class LogLevel : uint8_t { kDebug, kVerbose, kNotice, kWarning, kNothing };

// Writes whole lines from any thread, in Redis's layout so that log shippers need no change.
// Lines go to standard output, in colour if that is a terminal, until OpenFile is called. The
// file is opened anew for each line, since log rotation moves it away without a signal.
class Logger {
 public:
  Logger();

  absl::Status OpenFile(const std::string& path);
  void set_level(LogLevel level) { level_ = level; }

  template <typename... Args>
  void Log(LogLevel level, fmt::format_string<Args...> format, Args&&... args) {
    if (level >= level_) Write(level, fmt::vformat(format, fmt::make_format_args(args...)));
  }

 private:
  void Write(LogLevel level, std::string message);

  Relaxed<LogLevel> level_ = LogLevel::kNotice;
  std::mutex mutex_;
  std::string path_;
  FileDescriptor file_;
  bool coloured_;
  bool within_line_ = false;  // a full disk or pipe has cut the last one short
};

}  // namespace spillway
