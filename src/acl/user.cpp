#include "acl/user.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include <fmt/format.h>

#include "acl/rule_text.h"
#include "base/status.h"
#include "base/text/text.h"

namespace spillway {
namespace {

// Between the parentheses, words are split as in a configuration file.
std::string InParentheses(const Selector& selector) {
  std::vector<std::string> rules = selector.Rules();
  for (std::string& rule : rules) {
    if (rule.ends_with(')') || rule.find_first_of("\"'") != std::string::npos) rule = Quoted(rule);
  }
  return fmt::format("({})", JoinRules(rules));
}

}  // namespace

PasswordHash PasswordHash::Of(std::string_view password) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  const auto* const bytes = reinterpret_cast<const unsigned char*>(password.data());
  SPILLWAY_CHECK(SHA256(bytes, password.size(), digest.data()) != nullptr);
  return PasswordHash(fmt::format("{:02x}", fmt::join(digest, "")));
}

std::optional<PasswordHash> PasswordHash::Parse(std::string_view digits) {
  if (digits.size() != size_t{2} * SHA256_DIGEST_LENGTH ||
      digits.find_first_not_of("0123456789abcdef") != std::string_view::npos) {
    return std::nullopt;
  }
  return PasswordHash(digits);
}

bool PasswordHash::operator==(const PasswordHash& other) const {
  return CRYPTO_memcmp(digits_.data(), other.digits_.data(), digits_.size()) == 0;
}

User User::Unrestricted(const CommandTable& commands, std::string_view requirepass) {
  const RuleSettings settings{commands};
  User user(settings);
  for (const std::string_view rule : {"on", "allkeys", "allchannels", "allcommands"}) {
    SPILLWAY_CHECK(user.ApplyOne(rule, settings).ok());
  }
  user.SetOnlyPassword(requirepass);
  return user;
}

std::optional<RuleFault> User::Apply(Args words, const RuleSettings& settings) {
  std::vector<std::pair<size_t, std::string>> rules;
  bool open = false;
  for (size_t i = 0; i < words.size(); ++i) {
    if (open) {
      rules.back().second.append(" ").append(words[i]);
    } else {
      rules.emplace_back(i, words[i]);
    }
    open = (open || words[i].starts_with('(')) && !words[i].ends_with(')');
  }
  if (open) {
    const size_t start = rules.back().first;
    return RuleFault{start, RedactedRule(words[start]), "Unmatched parenthesis in selector",
                     /*unclosed=*/true};
  }
  for (const auto& [index, rule] : rules) {
    const absl::Status status = ApplyOne(rule, settings);
    if (!status.ok()) return RuleFault{index, RedactedRule(rule), std::string(Message(status))};
  }
  return std::nullopt;
}

absl::Status User::ApplyOne(std::string_view rule, const RuleSettings& settings) {
  if (rule.empty()) return absl::OkStatus();
  const std::string word = LowerCase(rule);
  if (word == "on" || word == "off") {
    enabled_ = word == "on";
  } else if (word == "nopass" || word == "resetpass") {
    needs_password_ = word == "resetpass";
    passwords_.clear();
  } else if (word == "sanitize-payload" || word == "skip-sanitize-payload") {
    sanitizes_payloads_ = word == "sanitize-payload";
  } else if (word == "clearselectors") {
    selectors_.erase(selectors_.begin() + 1, selectors_.end());
  } else if (word == "reset") {
    *this = User(settings);
  } else if (rule.find_first_of("><#!") == 0) {
    return ChangePassword(rule);
  } else if (rule.starts_with('(')) {
    return AddSelector(rule.substr(1, rule.size() - 2), settings);
  } else {
    return selectors_.front().Apply(rule, settings.commands);
  }
  return absl::OkStatus();
}

absl::Status User::ChangePassword(std::string_view rule) {
  const char mark = rule.front();
  const std::optional<PasswordHash> hash = mark == '>' || mark == '<'
                                               ? PasswordHash::Of(rule.substr(1))
                                               : PasswordHash::Parse(rule.substr(1));
  if (!hash) {
    return Error(
        "The password hash must be exactly 64 characters and contain only lowercase hexadecimal "
        "characters");
  }
  if (mark == '>' || mark == '#') {
    if (std::ranges::count(passwords_, *hash) == 0) passwords_.push_back(*hash);
    needs_password_ = true;
  } else if (std::erase(passwords_, *hash) == 0) {
    return Error("The password you are trying to remove from the user does not exist");
  }
  return absl::OkStatus();
}

absl::Status User::AddSelector(std::string_view rules, const RuleSettings& settings) {
  const std::optional<std::vector<std::string>> words = SplitWords(rules);
  if (!words) return RuleSyntaxError();
  Selector selector(settings.all_channels);
  for (const std::string& rule : *words) RETURN_IF_ERROR(selector.Apply(rule, settings.commands));
  selectors_.push_back(std::move(selector));
  return absl::OkStatus();
}

void User::SetOnlyPassword(std::string_view password) {
  passwords_.clear();
  needs_password_ = !password.empty();
  if (needs_password_) passwords_.push_back(PasswordHash::Of(password));
}

bool User::Accepts(const PasswordHash& attempt) const {
  const bool known = std::ranges::count(passwords_, attempt) != 0;
  return enabled_ && (known || !needs_password_);
}

std::optional<Denial> User::Check(const Command& command, Args args, DatabaseChoice choice) const {
  std::optional<Denial> nearest;
  for (const Selector& selector : selectors_) {
    const std::optional<Denial> denial = selector.Check(command, args, choice);
    if (!denial) return std::nullopt;
    nearest = std::max(nearest, denial);
  }
  return nearest;
}

bool User::AllowsChannel(std::string_view name, bool is_pattern) const {
  return std::ranges::any_of(selectors_, [&](const Selector& selector) {
    return selector.AllowsChannel(name, is_pattern);
  });
}

bool User::ReadsAllKeysIn(const Command& command, Args args, DatabaseChoice choice) const {
  return std::ranges::any_of(selectors_, [&](const Selector& selector) {
    return selector.ReadsAllKeys() && !selector.Check(command, args, choice);
  });
}

bool User::AllowsEverything() const {
  return std::ranges::any_of(selectors_, &Selector::AllowsEverything);
}

std::vector<std::string> User::Flags() const {
  std::vector<std::string> flags = {enabled_ ? "on" : "off"};
  if (!needs_password_) flags.emplace_back("nopass");
  flags.emplace_back(sanitizes_payloads_ ? "sanitize-payload" : "skip-sanitize-payload");
  return flags;
}

std::vector<std::string> User::Rules() const {
  std::vector<std::string> rules = Flags();
  for (const PasswordHash& hash : passwords_) rules.push_back('#' + hash.digits());
  std::ranges::move(selectors_.front().Rules(), std::back_inserter(rules));
  std::ranges::transform(selectors().subspan(1), std::back_inserter(rules), InParentheses);
  return rules;
}

}  // namespace spillway
