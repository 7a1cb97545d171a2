#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "acl/selector.h"

namespace spillway {

// The SHA-256 of a password, which is all that a user's rules keep of it.
class PasswordHash {
 public:
  static PasswordHash Of(std::string_view password);
  // Takes 64 hexadecimal digits in lower case.
  static std::optional<PasswordHash> Parse(std::string_view digits);

  const std::string& digits() const { return digits_; }
  // Compares in constant time, so that timing gives nothing away.
  bool operator==(const PasswordHash& other) const;

 private:
  explicit PasswordHash(std::string_view digits) : digits_(digits) {}

  std::string digits_;
};

// What the meaning of a rule depends on.
struct RuleSettings {
  const CommandTable& commands;
  bool all_channels = false;  // acl-pubsub-default
};

// The first rule that could not be applied, and why.
struct RuleFault {
  size_t index = 0;  // of the word at which the rule starts
  std::string rule;  // redacted
  std::string reason;
  bool unclosed = false;  // a selector that lacks its parenthesis
};

// One user's passwords and rights, as a value. A User that is in force is shared between threads,
// and never changed.
class User {
 public:
  // A new user is off, and has no right but what acl-pubsub-default gives.
  explicit User(const RuleSettings& settings) : selectors_{Selector(settings.all_channels)} {}
  // The default user, until rules say otherwise.
  static User Unrestricted(const CommandTable& commands, std::string_view requirepass);

  // Applies rules, of which a selector may span several words. After a fault the user is partly
  // changed.
  std::optional<RuleFault> Apply(Args words, const RuleSettings& settings);
  // Makes this the user's only password, as requirepass does. An empty one means that none is
  // needed.
  void SetOnlyPassword(std::string_view password);

  bool enabled() const { return enabled_; }
  bool needs_password() const { return needs_password_; }
  bool Accepts(const PasswordHash& attempt) const;

  std::optional<Denial> Check(const Command& command, Args args, DatabaseChoice choice) const;
  bool AllowsChannel(std::string_view name, bool is_pattern) const;
  // Whether a selector that allows this request may also read every key.
  bool ReadsAllKeysIn(const Command& command, Args args, DatabaseChoice choice) const;
  bool AllowsEverything() const;

  std::vector<std::string> Flags() const;
  std::span<const PasswordHash> passwords() const { return passwords_; }
  // The first selector holds the rules that were given outside parentheses.
  std::span<const Selector> selectors() const { return selectors_; }
  // The rules that turn a new user into this one. Each further selector is one rule.
  std::vector<std::string> Rules() const;

 private:
  absl::Status ApplyOne(std::string_view rule, const RuleSettings& settings);
  absl::Status ChangePassword(std::string_view rule);
  absl::Status AddSelector(std::string_view rules, const RuleSettings& settings);

  bool enabled_ = false;
  bool needs_password_ = true;
  bool sanitizes_payloads_ = true;  // only shown: it concerns RESTORE
  std::vector<PasswordHash> passwords_;
  std::vector<Selector> selectors_;
};

}  // namespace spillway
