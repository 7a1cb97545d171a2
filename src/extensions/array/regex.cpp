#include "extensions/array/regex.h"

#include <string>

namespace spillway::arrays {
namespace {

absl::Status InvalidRegexError(std::string_view why) {
  return Error("ERR invalid regular expression: {}", why);
}

// Moves the first `size` bytes of `rest` to `out`, or all of them for npos.
void Transfer(std::string_view& rest, size_t size, std::string& out) {
  const std::string_view part = rest.substr(0, size);
  out += part;
  rest.remove_prefix(part.size());
}

void TransferThrough(std::string_view& rest, std::string_view end, std::string& out) {
  const size_t found = rest.find(end, 2);
  Transfer(rest, found == std::string_view::npos ? found : found + end.size(), out);
}

// Between brackets, POSIX takes a backslash for itself.
void TranslateBrackets(std::string_view& rest, std::string& out) {
  Transfer(rest, rest.starts_with("[^") ? 2 : 1, out);
  if (rest.starts_with(']')) Transfer(rest, 1, out);
  while (!rest.empty() && rest.front() != ']') {
    if (rest.starts_with("[:")) {
      TransferThrough(rest, ":]", out);
    } else {
      if (rest.front() == '\\') out += '\\';
      Transfer(rest, 1, out);
    }
  }
}

// Rewrites what RE2 would silently read in another sense.
absl::StatusOr<std::string> Translate(std::string_view rest) {
  std::string out;
  while (!rest.empty()) {
    if (rest.starts_with('[')) {
      TranslateBrackets(rest, out);
    } else if (rest.starts_with("{,")) {
      out += "{0,";
      rest.remove_prefix(2);
    } else if (rest.starts_with("\\<") || rest.starts_with("\\>")) {
      out += "\\b";
      rest.remove_prefix(2);
    } else if (rest.starts_with("\\Q")) {
      TransferThrough(rest, "\\E", out);
    } else if (rest.size() > 1 && rest[0] == '\\' && rest[1] >= '0' && rest[1] <= '9') {
      return Error("ERR regular expression backreferences are not supported");
    } else {
      Transfer(rest, rest.front() == '\\' ? 2 : 1, out);
    }
  }
  return out;
}

// Redis's words for a fault, where it has some.
std::string_view FaultOf(const RE2& regex) {
  switch (regex.error_code()) {
    case RE2::ErrorMissingParen:
      return "Missing ')'";
    case RE2::ErrorMissingBracket:
      return "Missing ']'";
    case RE2::ErrorTrailingBackslash:
      return "Trailing backslash";
    case RE2::ErrorBadCharRange:
      return regex.error_arg().starts_with("[:") ? "Unknown character class name"
                                                 : "Invalid character range";
    case RE2::ErrorRepeatOp:
      return "Invalid use of repetition operators";
    case RE2::ErrorRepeatSize:
      return "Invalid contents of {}";
    case RE2::ErrorBadPerlOp:
      return "Invalid regexp";
    default:
      return regex.error();
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<RE2>> CompileRegex(std::string_view pattern, bool ignore_case) {
  if (pattern.empty()) return Error("ERR regular expression is empty");
  ASSIGN_OR_RETURN(const std::string translated, Translate(pattern));
  RE2::Options options(RE2::Latin1);
  options.set_case_sensitive(!ignore_case);
  options.set_dot_nl(true);
  options.set_never_capture(true);
  options.set_log_errors(false);
  options.set_max_mem(int64_t{1} << 20);
  auto regex = std::make_unique<RE2>(translated, options);
  if (!regex->ok()) return InvalidRegexError(FaultOf(*regex));
  return regex;
}

}  // namespace spillway::arrays
