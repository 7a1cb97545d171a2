#include "acl/command_rules.h"

#include <algorithm>
#include <utility>

#include "acl/rule_text.h"
#include "base/text/text.h"
#include "command/command_traits.h"

namespace spillway {
namespace {

absl::Status UnknownNameInRule() { return Error("Unknown command or category name in ACL"); }

const Command* FindByOwnName(const CommandTable& table, std::string_view name) {
  const auto found = std::ranges::find(table.all(), name, &Command::name);
  return found == table.all().end() ? nullptr : &*found;
}

}  // namespace

absl::Status CommandRules::Apply(std::string_view rule, const CommandTable& table) {
  const bool allow = rule.starts_with('+');
  const std::string name = LowerCase(rule.substr(1));
  if (name == "@all") {
    Reset(allow);
    return absl::OkStatus();
  }
  allowed_.resize(table.all().size(), starts_with_all_);
  if (name.starts_with('@')) {
    if (!IsAclCategory(table, name) && !IsLackingCommand(name)) return UnknownNameInRule();
    for (const Command& command : table.all()) {
      if (IsInAclCategory(command, name)) Set(command, allow);
    }
  } else if (const Command* command = FindByOwnName(table, name)) {
    Set(*command, allow);
  } else if (!IsLackingCommand(name)) {
    RETURN_IF_ERROR(allow ? AllowFirstArgument(name, table) : UnknownNameInRule());
  }
  Record(rule.front() + name);
  return absl::OkStatus();
}

void CommandRules::Reset(bool allow_all) {
  *this = {};
  starts_with_all_ = allow_all;
}

bool CommandRules::Allows(const Command& command, Args args) const {
  if (command.id < allowed_.size() ? allowed_[command.id] : starts_with_all_) return true;
  return args.size() > 1 && std::ranges::any_of(first_arguments_, [&](const FirstArgument& first) {
           return first.command_id == command.id && EqualsIgnoreCase(first.word, args[1]);
         });
}

bool CommandRules::AllowsAll() const {
  return starts_with_all_ && std::count(allowed_.begin(), allowed_.end(), false) == 0;
}

std::vector<std::string> CommandRules::Rules() const {
  std::vector<std::string> rules = {starts_with_all_ ? "+@all" : "-@all"};
  rules.insert(rules.end(), exceptions_.begin(), exceptions_.end());
  return rules;
}

absl::Status CommandRules::AllowFirstArgument(std::string_view name, const CommandTable& table) {
  const size_t bar = name.rfind('|');
  if (bar == std::string_view::npos) return UnknownNameInRule();
  const std::string_view owner = name.substr(0, bar);
  const std::string_view word = name.substr(bar + 1);
  const Command* const command = FindByOwnName(table, owner);
  if (command == nullptr && !IsLackingCommand(owner)) return UnknownNameInRule();
  if (owner.find('|') != std::string_view::npos) {
    return Error("Allowing first-arg of a subcommand is not supported");
  }
  if (word.empty() || !IsOneWord(word)) return RuleSyntaxError();
  if (command == nullptr) return absl::OkStatus();
  if (!command->subcommands.empty()) return UnknownNameInRule();
  const bool known = std::ranges::any_of(first_arguments_, [&](const FirstArgument& first) {
    return first.command_id == command->id && first.word == word;
  });
  if (!known) first_arguments_.push_back({command->id, std::string(word)});
  return absl::OkStatus();
}

void CommandRules::Set(const Command& command, bool allow) {
  allowed_[command.id] = allow;
  std::erase_if(first_arguments_,
                [&](const FirstArgument& first) { return first.command_id == command.id; });
  for (const Command* subcommand : command.subcommands) Set(*subcommand, allow);
}

void CommandRules::Record(std::string rule) {
  const std::string name = rule.substr(1);
  std::erase_if(exceptions_, [&](std::string_view earlier) {
    return earlier.substr(1) == name || earlier.substr(1).starts_with(name + '|');
  });
  exceptions_.push_back(std::move(rule));
}

}  // namespace spillway
