#include "server/users/user_line.h"

#include <map>

#include "base/text.h"
#include "commands/acl/rule_text.h"
#include "server/config/text_file.h"

namespace spillway {
namespace {

absl::StatusOr<User> DefineUser(const UserLine& line, const RuleSettings& settings) {
  if (!IsOneWord(line.name)) {
    return Error("{}: Usernames can't contain spaces or null characters", line.place);
  }
  User user(settings);
  const std::vector<std::string_view> words(line.rules.begin(), line.rules.end());
  const std::optional<RuleFault> fault = user.Apply(words, settings);
  if (!fault) return user;
  // A word that is no rule at all may be a password, or the rest of one that has a space.
  const bool shown = fault->rule.find_first_of("+-~%&(") == 0;
  return Error("{}: Error in rule {} of the user{}: {}", line.place, fault->index + 1,
               shown ? ", " + Quoted(fault->rule) : "", fault->reason);
}

std::string_view FileOf(const UserLine& line) {
  return std::string_view(line.place).substr(0, line.place.rfind(':'));
}

std::string QuotedIfNeeded(std::string_view word) {
  const bool plain = !word.empty() && IsUtf8(word) &&
                     word.find_first_of("\"'") == std::string_view::npos &&
                     OneLine(std::string(word)) == word;
  return plain ? std::string(word) : Quoted(word);
}

}  // namespace

absl::StatusOr<UserTable> DefineUsers(std::span<const UserLine> lines, const Config& config,
                                      const CommandTable& commands) {
  const RuleSettings settings{commands, config.Get("acl-pubsub-default").number != 0};
  UserTable table;
  table.emplace(kDefaultUser, User::Unrestricted(commands, config.Get("requirepass").text));
  std::map<std::pair<std::string_view, std::string_view>, std::string_view> places;
  for (const UserLine& line : lines) {
    ASSIGN_OR_RETURN(User user, DefineUser(line, settings));
    const std::string_view first =
        places.try_emplace({FileOf(line), line.name}, line.place).first->second;
    if (first != line.place) {
      return Error("{}: Duplicate user '{}' found; the first is at {}", line.place, line.name,
                   first);
    }
    table.insert_or_assign(line.name, std::move(user));
  }
  return table;
}

std::string PrintUserLine(std::string_view name, const User& user) {
  std::string line = "user " + QuotedIfNeeded(name);
  for (const std::string& rule : user.Rules()) line.append(" ").append(QuotedIfNeeded(rule));
  return line;
}

}  // namespace spillway
