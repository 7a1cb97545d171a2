#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "command/command_table.h"

namespace spillway {

// Which commands may run: all or none, and then exceptions, of which the last that applies decides.
// Commands go by their own names, whatever rename-command has made of them.
class CommandRules {
 public:
  // Takes +NAME or -NAME, where NAME is "@all", "@read", "get", "config|get" or "select|0". The
  // table must be complete.
  absl::Status Apply(std::string_view rule, const CommandTable& table);
  void Reset(bool allow_all);

  bool Allows(const Command& command, Args args) const;
  bool AllowsAll() const;
  // The rules in the order in which they were given, without those that a later rule of the same
  // name has undone.
  std::vector<std::string> Rules() const;

 private:
  struct FirstArgument {
    size_t command_id;
    std::string word;
  };

  absl::Status AllowFirstArgument(std::string_view name, const CommandTable& table);
  void Set(const Command& command, bool allow);
  void Record(std::string rule);

  bool starts_with_all_ = false;
  std::vector<std::string> exceptions_;
  std::vector<bool> allowed_;  // by id; empty until there is an exception
  std::vector<FirstArgument> first_arguments_;
};

}  // namespace spillway
