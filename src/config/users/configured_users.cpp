#include "config/users/configured_users.h"

#include <map>
#include <optional>
#include <utility>

#include <fmt/format.h>

#include "acl/rule_text.h"
#include "base/text/text.h"
#include "config/config_file.h"
#include "config/faults.h"
#include "config/users/user_lines.h"

namespace spillway {
namespace {

// The CONFIG REWRITE of Redis and Valkey spells the default user out, even when nobody has changed
// it. Such a line must not cancel a requirepass that was added later.
bool OnlyRestatesDefault(const UserLine& line) {
  std::vector<std::string> rules = line.rules;
  std::erase(rules, "sanitize-payload");
  std::erase(rules, "alldbs");
  return line.name == kDefaultUser && JoinRules(rules) == "on nopass ~* &* +@all";
}

// Redis 6.0 had no channel rules, so its line also leaves the channels to acl-pubsub-default.
void KeepPasswordInOldDefault(UserLine& line, const std::string& requirepass) {
  const bool old = line.name == kDefaultUser && JoinRules(line.rules) == "on nopass ~* +@all";
  if (old && !requirepass.empty()) line.rules.push_back('>' + requirepass);
}

// The new line of each user that has changed, or nothing for a user that was deleted.
using UserChanges = std::map<std::string, std::optional<std::string>>;

std::string ConfigLineFor(const std::string& name, const User& user) {
  if (!OnlyRestatesDefault({name, user.Rules()})) return PrintUserLine(name, user);
  return fmt::format("user {} reset {}", name, JoinRules(user.Rules()));
}

absl::StatusOr<UserChanges> ChangesNeeded(const std::vector<std::string>& lines,
                                          const Config& config, const UserTable& present,
                                          const CommandTable& commands) {
  Config restarted(config.start_directory());
  RETURN_IF_ERROR(
      ConfigReader(restarted).ReadText(fmt::format("{}", fmt::join(lines, "\n")), config.file()));
  ASSIGN_OR_RETURN(const UserTable saved, ConfiguredUsers(restarted, commands));
  UserChanges changes;
  for (const auto& [name, user] : saved) {
    if (!present.contains(name)) changes[name] = std::nullopt;
  }
  for (const auto& [name, user] : present) {
    const auto found = saved.find(name);
    if (found == saved.end() || found->second.Rules() != user.Rules()) {
      changes[name] = ConfigLineFor(name, user);
    }
  }
  return changes;
}

void ChangeInPlace(UserChanges changes, std::vector<std::string>& lines) {
  std::vector<std::string> edited;
  for (std::string& line : lines) {
    const Directive words = ParseConfigLine(line).value_or(Directive());
    const bool of_user = words.size() > 1 && EqualsIgnoreCase(words[0], "user");
    const auto change = of_user ? changes.find(words[1]) : changes.end();
    if (change == changes.end()) {
      edited.push_back(std::move(line));
    } else if (change->second) {
      edited.push_back(*std::exchange(change->second, std::nullopt));
    }
  }
  lines = std::move(edited);
}

}  // namespace

absl::StatusOr<UserTable> ConfiguredUsers(const Config& config, const CommandTable& commands) {
  std::vector<UserLine> lines = config.user_lines();
  std::erase_if(lines, OnlyRestatesDefault);
  for (UserLine& line : lines) KeepPasswordInOldDefault(line, config.Get("requirepass").text);
  Faults faults;
  if (const std::string path = config.Get("aclfile").text; !path.empty()) {
    if (!lines.empty()) {
      faults.Add(Error("user: users come either from such lines or from aclfile, not from both"),
                 lines.front().place);
    }
    faults.Add(ReadAclFile(path, lines));
  }
  absl::StatusOr<UserTable> table = DefineUsers(lines, config, commands);
  faults.Add(table.status());
  if (faults.any()) return faults.status();
  return table;
}

absl::StatusOr<std::vector<std::string>> UpdateUserLines(const Config& config, const Users& users,
                                                         std::vector<std::string>& lines) {
  std::vector<std::string> more;
  if (!config.Get("aclfile").text.empty()) return more;
  const UserTable present = users.All();
  const RuleSettings settings = users.rule_settings();
  ASSIGN_OR_RETURN(UserChanges changes, ChangesNeeded(lines, config, present, settings.commands));
  ChangeInPlace(changes, lines);

  // The users that still differ have no line yet, or one in an included file, which only a later
  // line can override.
  ASSIGN_OR_RETURN(changes, ChangesNeeded(lines, config, present, settings.commands));
  for (auto& [name, line] : changes) {
    more.push_back(line ? *line : PrintUserLine(name, User(RuleSettings{settings.commands})));
    line.reset();
  }
  ChangeInPlace(changes, lines);
  return more;
}

}  // namespace spillway
