// COMMAND: the command table, as clients and proxies read it.

#include <algorithm>
#include <functional>
#include <utility>

#include "base/text/glob.h"
#include "command/call.h"
#include "command/command_docs.h"
#include "command/command_info.h"
#include "command/command_traits.h"
#include "commands/all_commands.h"
#include "resp/reply_writer.h"

namespace spillway {
namespace {

// The commands that the request names, with a null for each unknown name. No names means all
// commands but the subcommands.
std::vector<const Command*> CommandsNamedIn(Call& call, const CommandTable& table) {
  std::vector<const Command*> commands;
  for (size_t i = 2; i < call.size(); ++i) commands.push_back(table.FindByFullName(call[i]));
  if (!commands.empty()) return commands;
  for (const Command& command : table.all()) {
    if (command.parent == nullptr && !command.disabled) commands.push_back(&command);
  }
  return commands;
}

absl::Status CommandCount(Call& call, CommandTable& table) {
  return call.reply().Integer(CommandsNamedIn(call, table).size());
}

absl::Status CommandInfo(Call& call, CommandTable& table) {
  const std::vector<const Command*> commands = CommandsNamedIn(call, table);
  call.reply().Array(commands.size());
  for (const Command* command : commands) {
    if (command == nullptr) {
      call.reply().Null();
    } else {
      WriteCommandInfo(call.reply(), *command);
    }
    RETURN_IF_ERROR(call.CheckReplySize(0));
  }
  return absl::OkStatus();
}

absl::Status CommandDocs(Call& call, CommandTable& table) {
  std::vector<const Command*> commands = CommandsNamedIn(call, table);
  std::erase(commands, nullptr);
  call.reply().Map(commands.size());
  for (const Command* command : commands) {
    WriteCommandDocs(call.reply(), *command);
    RETURN_IF_ERROR(call.CheckReplySize(0));
  }
  return absl::OkStatus();
}

using CommandFilter = std::function<bool(const Command&)>;

absl::StatusOr<CommandFilter> ParseCommandFilter(ArgumentReader options) {
  if (options.done()) return [](const Command&) { return true; };
  if (options.rest().size() != 3 || !options.Take("filterby")) return SyntaxError();
  const std::string value = LowerCase(options.rest().back());
  if (options.Take("module")) return [](const Command&) { return false; };
  if (options.Take("pattern")) {
    RETURN_IF_ERROR(Glob::Parse(value).status());
    return [value](const Command& command) { return GlobMatch(value, command.name); };
  }
  if (!options.Take("aclcat")) return SyntaxError();
  return [category = "@" + value](const Command& command) {
    return IsInAclCategory(command, category);
  };
}

absl::Status CommandList(Call& call, CommandTable& commands) {
  ASSIGN_OR_RETURN(const CommandFilter wanted, ParseCommandFilter(ArgumentReader(call.args(2))));
  std::vector<std::string_view> names;
  for (const Command& command : commands.all()) {
    if (!command.disabled && wanted(command)) names.push_back(command.name);
  }
  return call.reply().BulkArray(names);
}

using FoundKeys = std::vector<std::pair<std::string_view, KeyFlags>>;

absl::StatusOr<FoundKeys> FindKeysOf(const CommandTable& table, Args request) {
  const Command* const command = table.Resolve(request);
  if (command == nullptr) return Error("ERR Invalid command specified");
  if (std::ranges::all_of(command->keys.specs,
                          [](const KeySpec& spec) { return (spec.flags & kKeyNotKey) != 0; })) {
    return Error("ERR The command has no key arguments");
  }
  if (!command->arity.Accepts(request.size())) {
    return Error("ERR Invalid number of arguments specified for command");
  }
  FoundKeys keys;
  const bool well_formed = command->keys.ForEach(
      request, [&](size_t index, KeyFlags flags) { keys.emplace_back(request[index], flags); });
  if (command->has(kRunsScript)) return well_formed ? keys : FoundKeys();
  if (!well_formed || keys.empty()) return Error("ERR Invalid arguments specified for command");
  return keys;
}

absl::Status CommandGetKeys(Call& call, CommandTable& commands) {
  ASSIGN_OR_RETURN(const FoundKeys keys, FindKeysOf(commands, call.args(2)));
  call.reply().Array(keys.size());
  for (const auto& [key, flags] : keys) call.reply().Bulk(key);
  return absl::OkStatus();
}

absl::Status CommandGetKeysAndFlags(Call& call, CommandTable& commands) {
  ASSIGN_OR_RETURN(const FoundKeys keys, FindKeysOf(commands, call.args(2)));
  call.reply().Array(keys.size());
  for (const auto& [key, flags] : keys) {
    call.reply().Array(2);
    call.reply().Bulk(key);
    WriteNameSet(call.reply(), KeyFlagNames(flags));
  }
  return absl::OkStatus();
}

}  // namespace

void AddCatalogCommands(CommandTable& table) {
  constexpr std::string_view kNames = "[command-name [command-name ...]]";
  constexpr std::string_view kRequest = "command [arg [arg ...]]";
  // clang-format off
  table.Add(Group::kServer, {
    {"command", With(CommandInfo, table), Arity(-1), kAnyTime | kAclConnection | kChangesNothing,
     NoKeys(), "", "Returns the arity, flags and keys of every command."},
    {"command|count", With(CommandCount, table), Arity(2), kAnyTime, NoKeys(), "",
     "Counts the commands."},
    {"command|list", With(CommandList, table), Arity(-2), kAnyTime, NoKeys(),
     "[FILTERBY <MODULE module-name | ACLCAT category | PATTERN pattern>]",
     "Returns the names of commands and subcommands."},
    {"command|info", With(CommandInfo, table), Arity(-2), kAnyTime, NoKeys(), kNames,
     "Returns the arity, flags and keys of these commands, or of all."},
    {"command|docs", With(CommandDocs, table), Arity(-2), kAnyTime, NoKeys(), kNames,
     "Returns the summary and syntax of these commands, or of all."},
    {"command|getkeys", With(CommandGetKeys, table), Arity(-3), kAnyTime, NoKeys(),
     kRequest, "Returns the keys among a command's arguments."},
    {"command|getkeysandflags", With(CommandGetKeysAndFlags, table), Arity(-3),
     kAnyTime, NoKeys(), kRequest,
     "Returns the keys among a command's arguments, and what it does to each."},
  });
  // clang-format on
}

}  // namespace spillway
