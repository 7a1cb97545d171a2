// What all kinds of ACL rules have in common as text.

#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace spillway {

absl::Status RuleSyntaxError();

// Whether `text` has no white space and no zero byte, as names and patterns must not.
bool IsOneWord(std::string_view text);

// Joins rules with spaces.
std::string JoinRules(const std::vector<std::string>& rules);

// A rule as an error may repeat it: without a password, or what was meant to be the hash of one.
std::string RedactedRule(std::string_view rule);

// Whether Redis 8.8 or Valkey 9.1 has a command, subcommand or @category of this name that the
// command table may lack. Rules may name these, so that users written for them load unchanged.
bool IsLackingCommand(std::string_view name);

}  // namespace spillway
