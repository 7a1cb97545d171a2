#include "commands/acl/rule_text.h"

#include <fmt/format.h>

namespace spillway {

absl::Status RuleSyntaxError() { return Error("Syntax error"); }

bool IsOneWord(std::string_view text) {
  using std::string_view_literals::operator""sv;
  return text.find_first_of(" \t\n\v\f\r\0"sv) == std::string_view::npos;
}

std::string JoinRules(const std::vector<std::string>& rules) {
  return fmt::format("{}", fmt::join(rules, " "));
}

std::string RedactedRule(std::string_view rule) {
  constexpr std::string_view kSecretMarks = "><#!";
  constexpr std::string_view kBeforeWord = " \t(\"'";
  for (size_t at = 0; (at = rule.find_first_of(kSecretMarks, at)) != std::string_view::npos; ++at) {
    if (at == 0 || kBeforeWord.find(rule[at - 1]) != std::string_view::npos) {
      return fmt::format("{}(redacted)", rule.substr(0, at + 1));
    }
  }
  return std::string(rule);
}

}  // namespace spillway
