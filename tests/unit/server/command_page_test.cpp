#include <map>

#include <fmt/format.h>

#include "base/text/text.h"
#include "command/command_traits.h"
#include "server/generated_page.h"
#include "server/server.h"

namespace spillway {
namespace {

std::string CommandRow(const Command& command) {
  std::string usage = UpperCase(command.name);
  std::ranges::replace(usage, '|', ' ');
  if (!command.syntax.empty()) usage.append(" ").append(command.syntax);
  std::vector<std::string_view> categories = AclCategories(command);
  for (std::string_view& category : categories) category.remove_prefix(1);
  return fmt::format("| {} | {} | {} |\n", Code(usage), command.summary,
                     fmt::join(categories, ", "));
}

std::string CommandTables(const CommandTable& table) {
  std::map<std::string_view, std::map<std::string, std::string>> groups;
  for (const Command& command : table.all()) {
    if (!command.handler) continue;  // a mere container
    std::string order(command.name);
    std::ranges::replace(order, '|', ' ');
    groups[command.group.name][order] = CommandRow(command);
  }
  std::string text = "\n| group | commands |\n| --- | --- |\n";
  for (const auto& [group, rows] : groups) {
    text += fmt::format("| [{0}](#{0}) | {1} |\n", group, rows.size());
  }
  for (const auto& [group, rows] : groups) {
    text += fmt::format("\n## {}\n\n| command | what it does | categories |\n| --- | --- | --- |\n",
                        group);
    for (const auto& [name, row] : rows) text += row;
  }
  return text;
}

TEST_CASE("the documentation has the command table of the code") {
  Config config;
  Supervision supervision(config);
  const Server server(config, supervision);
  CheckGeneratedPage("commands.md", CommandTables(server.commands()));
}

}  // namespace
}  // namespace spillway
