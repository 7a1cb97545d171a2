#include "config/users/user_lines.h"

#include <algorithm>
#include <array>
#include <map>

#include "acl/rule_text.h"
#include "base/text/text.h"
#include "config/config_file.h"
#include "config/faults.h"
#include "config/text_file.h"

namespace spillway {
namespace {

constexpr auto kRuleKeywords = std::to_array<std::string_view>(
    {"on", "off", "nopass", "resetpass", "allkeys", "resetkeys", "allchannels", "resetchannels",
     "allcommands", "nocommands", "alldbs", "resetdbs", "clearselectors", "reset",
     "sanitize-payload", "skip-sanitize-payload"});

// A word that follows a password, and looks like no rule, may be the rest of that password.
absl::Status DescribeRuleFault(const RuleFault& fault, size_t number, bool follows_password) {
  const std::string_view rule = std::string_view(fault.rule).substr(0, 128);
  const bool has_form = rule.find_first_of("+-~%&(") == 0 || LowerCase(rule).starts_with("db=");
  const std::optional<std::string_view> nearest =
      has_form ? std::nullopt : NearestName(rule, kRuleKeywords);
  const bool may_be_password = follows_password && !has_form && (!nearest || rule.size() < 5);
  const bool hidden =
      (!has_form && rule.find_first_of("><#!") != std::string_view::npos) || may_be_password;
  return Error("Error in rule {} of the user{}: {}{}", number, hidden ? "" : ", " + Quoted(rule),
               fault.reason,
               nearest && !hidden ? fmt::format("; the nearest is \"{}\"", *nearest) : "");
}

// Goes on after a faulty rule, to find the others.
User DefineUser(const UserLine& line, const RuleSettings& settings, Faults& faults) {
  if (!IsOneWord(line.name)) {
    faults.Add(
        Error("Usernames can't contain spaces or null characters; found {}", Quoted(line.name)),
        line.place);
  }
  User user(settings);
  const std::vector<std::string_view> words(line.rules.begin(), line.rules.end());
  bool follows_password = false;
  for (size_t start = 0, end = 0; start < words.size() && !faults.full(); start = end) {
    end = start + 1;
    while (words[start].starts_with('(') && !words[end - 1].ends_with(')') && end < words.size())
      ++end;
    const std::optional<RuleFault> fault =
        user.Apply(Args(words).subspan(start, end - start), settings);
    if (fault) faults.Add(DescribeRuleFault(*fault, start + 1, follows_password), line.place);
    follows_password = words[start].find_first_of("><#!") == 0 || (follows_password && fault);
  }
  return user;
}

std::string_view FileOf(const UserLine& line) {
  return std::string_view(line.place).substr(0, line.place.rfind(':'));
}

std::string QuotedIfNeeded(std::string_view word) {
  const bool plain = !word.empty() && word.find_first_of("\"'") == std::string_view::npos &&
                     OneLine(std::string(word)) == word;
  return plain ? std::string(word) : Quoted(word);
}

constexpr std::string_view kAclBlanks = " \t\v\f";

// In Redis's ACL files a quote is a letter like any other, in passwords too. But no rule starts
// with one, so a word that does is free to be read as in the configuration.
absl::StatusOr<std::string> TakeAclWord(std::string_view& rest) {
  const bool quoted = rest.starts_with('"');
  size_t end = 0;
  if (quoted) {
    for (++end; end < rest.size() && rest[end] != '"';) end += rest[end] == '\\' ? 2 : 1;
  }
  const std::string_view word = rest.substr(0, rest.find_first_of(kAclBlanks, end));
  rest.remove_prefix(word.size());
  if (!quoted) return std::string(word);
  const std::optional<Directive> unquoted = SplitWords(word);
  if (!unquoted) return Error("Unbalanced quotes");
  return unquoted->front();
}

// Splits a line of the ACL file. The result is empty for a comment or a blank line.
absl::StatusOr<Directive> ParseAclLine(std::string_view rest) {
  Directive words;
  for (size_t start = 0; (start = rest.find_first_not_of(kAclBlanks)) != std::string_view::npos;) {
    rest.remove_prefix(start);
    if (words.empty() && rest.starts_with('#')) break;
    ASSIGN_OR_RETURN(words.emplace_back(), TakeAclWord(rest));
  }
  if (words.empty() || (words.size() > 1 && EqualsIgnoreCase(words[0], "user"))) return words;
  // A line that was wrapped, or that lacks plain spaces, may have a password in its first word.
  return Error("the line should start with user keyword followed by the username; found {}",
               Quoted(words[0].substr(0, std::min<size_t>(words[0].find_first_of("><#!"), 64))));
}

}  // namespace

absl::StatusOr<UserTable> DefineUsers(std::span<const UserLine> lines, const Config& config,
                                      const CommandTable& commands) {
  const RuleSettings settings{commands, config.Get("acl-pubsub-default").number != 0};
  UserTable table;
  table.emplace(kDefaultUser, User::Unrestricted(commands, config.Get("requirepass").text));
  std::map<std::pair<std::string_view, std::string_view>, std::string_view> places;
  Faults faults;
  for (const UserLine& line : lines) {
    User user = DefineUser(line, settings, faults);
    const std::string_view first =
        places.try_emplace({FileOf(line), line.name}, line.place).first->second;
    if (first != line.place) {
      faults.Add(Error("Duplicate user '{}' found; the first is at {}", line.name, first),
                 line.place);
    }
    table.insert_or_assign(line.name, std::move(user));
  }
  if (faults.any()) return faults.status();
  return table;
}

std::string PrintUserLine(std::string_view name, const User& user) {
  std::string line = "user " + QuotedIfNeeded(name);
  for (const std::string& rule : user.Rules()) line.append(" ").append(QuotedIfNeeded(rule));
  return line;
}

absl::Status ReadAclFile(const std::string& path, std::vector<UserLine>& users) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  const auto add = [&](const Directive& words, std::string_view place) {
    users.push_back({words[1], {words.begin() + 2, words.end()}, std::string(place)});
    return absl::OkStatus();
  };
  return ForEachDirective(text, path, ParseAclLine, add);
}

absl::Status WriteAclFile(const std::string& path, const UserTable& users) {
  std::string text;
  for (const auto& [name, user] : users) text.append(PrintUserLine(name, user)).append("\n");
  return ReplaceTextFile(path, text);
}

}  // namespace spillway
