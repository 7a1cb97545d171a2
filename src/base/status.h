#pragma once

#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/core.h>

namespace spillway {

[[noreturn]] void CheckFailed(const char* condition, const char* file, int line);

// Stops the process in every build: going on with a broken invariant could serve a wrong value.
#define SPILLWAY_CHECK(condition)              \
  (__builtin_expect(!!(condition), 1) ? void() \
                                      : ::spillway::CheckFailed(#condition, __FILE__, __LINE__))

absl::Status FormattedError(fmt::string_view format, fmt::format_args args);

// Makes an error whose message is shown unchanged. A message that may reach a client starts with
// its Redis error code: Error("ERR syntax error").
template <typename... Args>
[[gnu::cold]] absl::Status Error(fmt::format_string<Args...> format, Args&&... args) {
  return FormattedError(format, fmt::make_format_args(args...));
}

// Makes an error with the message "<what>: <the system's text for errno>".
absl::Status ErrnoError(std::string_view what);

// Debian's Abseil returns a string_view of its own, which neither fmt nor our code takes.
inline std::string_view Message(const absl::Status& status) {
  return {status.message().data(), status.message().size()};
}

#define RETURN_IF_ERROR(expression)                                           \
  do {                                                                        \
    if (absl::Status returned_status = (expression); !returned_status.ok()) { \
      return returned_status;                                                 \
    }                                                                         \
  } while (false)

#define SPILLWAY_PASTE_EXPANDED(a, b) a##b
#define SPILLWAY_PASTE(a, b) SPILLWAY_PASTE_EXPANDED(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): the target may be a declaration.
#define SPILLWAY_ASSIGN_OR_RETURN(result, target, ...) \
  auto result = (__VA_ARGS__);                         \
  if (!result.ok()) [[unlikely]]                       \
    return std::move(result).status();                 \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)

#define ASSIGN_OR_RETURN(target, ...) \
  SPILLWAY_ASSIGN_OR_RETURN(SPILLWAY_PASTE(result_on_line_, __LINE__), target, __VA_ARGS__)

}  // namespace spillway
