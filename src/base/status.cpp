#include "base/status.h"

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include <fmt/core.h>

namespace spillway {

void CheckFailed(const char* condition, const char* file, int line) {
  fmt::print(stderr, "{}:{}: check failed: {}\n", file, line, condition);
  std::abort();
}

absl::Status FormattedError(fmt::string_view format, fmt::format_args args) {
  return absl::UnknownError(fmt::vformat(format, args));
}

absl::Status ErrnoError(std::string_view what) {
  const int number = errno;
  // Unavailable means that another process has a file open, which no errno says.
  const absl::StatusCode code = absl::ErrnoToStatusCode(number);
  return absl::Status(code == absl::StatusCode::kUnavailable ? absl::StatusCode::kUnknown : code,
                      fmt::format("{}: {}", what, std::generic_category().message(number)));
}

}  // namespace spillway
