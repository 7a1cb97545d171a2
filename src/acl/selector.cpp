#include "acl/selector.h"

#include <algorithm>
#include <iterator>

#include "acl/rule_text.h"
#include "base/text/glob.h"
#include "base/text/text.h"

namespace spillway {
namespace {

absl::Status PatternAfterStarError(std::string_view things, std::string_view list) {
  return Error(
      "Adding a pattern after the * pattern (or the 'all{0}' flag) is not valid and does not have "
      "any effect. Try 'reset{0}' to start with an empty list of {1}",
      things, list);
}

}  // namespace

absl::Status Selector::Apply(std::string_view rule, const CommandTable& table) {
  const std::string word = LowerCase(rule);
  if (word == "allkeys" || word == "~*" || word == "resetkeys") {
    all_keys_ = word != "resetkeys";
    keys_.clear();
  } else if (word == "allchannels" || word == "&*" || word == "resetchannels") {
    all_channels_ = word != "resetchannels";
    channels_.clear();
  } else if (word == "allcommands" || word == "nocommands") {
    commands_.Reset(word == "allcommands");
  } else if (DatabaseRules::IsRule(word)) {
    return databases_.Apply(word);
  } else if (rule.starts_with('~') || rule.starts_with('%')) {
    return AddKeyPattern(rule);
  } else if (rule.starts_with('&')) {
    return AddChannelPattern(rule.substr(1));
  } else if (rule.starts_with('+') || rule.starts_with('-')) {
    return commands_.Apply(rule, table);
  } else {
    return RuleSyntaxError();
  }
  return absl::OkStatus();
}

absl::Status Selector::AddKeyPattern(std::string_view rule) {
  if (all_keys_) return PatternAfterStarError("keys", "patterns");
  const size_t tilde = std::min(rule.find('~'), rule.size());
  const std::string rights = tilde == 0 ? "rw" : LowerCase(rule.substr(1, tilde - 1));
  const std::string_view glob = rule.substr(std::min(tilde + 1, rule.size()));
  const bool both = rights == "rw" || rights == "wr";
  if ((!both && rights != "r" && rights != "w") || !IsOneWord(glob)) return RuleSyntaxError();
  const auto known = std::ranges::find(keys_, glob, &KeyPattern::glob);
  KeyPattern& pattern =
      known != keys_.end() ? *known : keys_.emplace_back(KeyPattern{std::string(glob)});
  pattern.read |= both || rights == "r";
  pattern.write |= both || rights == "w";
  return absl::OkStatus();
}

absl::Status Selector::AddChannelPattern(std::string_view glob) {
  if (all_channels_) return PatternAfterStarError("channels", "channels");
  if (!IsOneWord(glob)) return RuleSyntaxError();
  if (std::ranges::count(channels_, glob) == 0) channels_.emplace_back(glob);
  return absl::OkStatus();
}

std::optional<Denial> Selector::Check(const Command& command, Args args,
                                      DatabaseChoice choice) const {
  if (const std::optional<Denial> denial = databases_.Check(command, args, choice)) return denial;
  if (!command.has(kNoAuth) && !commands_.Allows(command, args)) {
    return Denial{Denial::Reason::kCommand};
  }
  if (const std::optional<Denial> denial = CheckKeys(command, args)) return denial;
  return CheckChannels(command, args);
}

std::optional<Denial> Selector::CheckKeys(const Command& command, Args args) const {
  std::optional<Denial> denial;
  if (all_keys_) return denial;
  command.keys.ForEach(args, [&](size_t index, KeyFlags use) {
    if (denial || (use & kKeyNotKey) != 0 || AllowsKey(args[index], use)) return;
    denial = Denial{Denial::Reason::kKey, index};
  });
  return denial;
}

std::optional<Denial> Selector::CheckChannels(const Command& command, Args args) const {
  const ChannelArguments& channels = command.roles.channels;
  if (all_channels_ || channels.first == 0) return std::nullopt;
  for (size_t i = channels.first; i < args.size() && i - channels.first < channels.count; ++i) {
    if (!AllowsChannel(args[i], channels.are_patterns)) return Denial{Denial::Reason::kChannel, i};
  }
  return std::nullopt;
}

// Either read or write permission will do for a command that sees only metadata, such as a length.
bool Selector::AllowsKey(std::string_view key, KeyFlags use) const {
  const bool reads = (use & kKeyAccess) != 0;
  const bool writes = (use & (kKeyInsert | kKeyUpdate | kKeyDelete)) != 0;
  return std::ranges::any_of(keys_, [&](const KeyPattern& pattern) {
    return (pattern.read || !reads) && (pattern.write || !writes) && GlobMatch(pattern.glob, key);
  });
}

bool Selector::AllowsChannel(std::string_view name, bool is_pattern) const {
  return all_channels_ || std::ranges::any_of(channels_, [&](const std::string& glob) {
           return is_pattern ? glob == name : GlobMatch(glob, name);
         });
}

bool Selector::ReadsAllKeys() const {
  return all_keys_ || std::ranges::any_of(keys_, [](const KeyPattern& pattern) {
           return pattern.read && pattern.glob == "*";
         });
}

std::vector<std::string> Selector::KeyRules() const {
  if (all_keys_) return {"~*"};
  std::vector<std::string> rules;
  for (const KeyPattern& pattern : keys_) {
    // A plain ~* drops the patterns before it, and none is accepted after it.
    const bool plain = pattern.read && pattern.write && (pattern.glob != "*" || keys_.size() == 1);
    const std::string rights =
        fmt::format("%{}{}", pattern.read ? "R" : "", pattern.write ? "W" : "");
    rules.push_back(fmt::format("{}~{}", plain ? "" : rights, pattern.glob));
  }
  return rules;
}

std::vector<std::string> Selector::ChannelRules() const {
  if (all_channels_) return {"&*"};
  std::vector<std::string> rules;
  rules.reserve(channels_.size());
  for (const std::string& glob : channels_) rules.push_back('&' + glob);
  return rules;
}

std::vector<std::string> Selector::Rules() const {
  std::vector<std::string> rules = KeyRules();
  if (!all_channels_) rules.emplace_back("resetchannels");
  std::ranges::move(ChannelRules(), std::back_inserter(rules));
  if (!databases_.AllowsAll()) rules.push_back(databases_.Rule());  // Redis rejects `alldbs`
  std::ranges::move(CommandRuleList(), std::back_inserter(rules));
  return rules;
}

}  // namespace spillway
