#pragma once

#include <string_view>
#include <vector>

#include "command/command.h"
#include "command/command_table.h"

// What the command table says of a command, under Redis's names and in its order.

namespace spillway {

std::vector<std::string_view> FlagNames(const Command& command);
// The name of an ACL category begins with '@'.
std::vector<std::string_view> AclCategories(const Command& command);
std::vector<std::string_view> AllAclCategories(const CommandTable& table);
bool IsAclCategory(const CommandTable& table, std::string_view name);
bool IsInAclCategory(const Command& command, std::string_view category);
std::vector<std::string_view> KeyFlagNames(KeyFlags flags);

// The one run of keys that clients older than key specifications route by.
struct FixedKeys {
  explicit FixedKeys(const KeySpecs& keys);

  int first = 0;
  int last = 0;
  int step = 0;
  bool complete = true;  // the command has no keys outside this run
};

}  // namespace spillway
