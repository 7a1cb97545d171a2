#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "acl/denial.h"
#include "command/command.h"

namespace spillway {

// The database that a request runs in.
struct DatabaseChoice {
  int selected;
  int count;  // a number beyond it names no database, which is the command's to report
};

// Which numbered databases may be used: Valkey's rules `alldbs`, `resetdbs` and `db=0,1`.
class DatabaseRules {
 public:
  // IsRule and Apply take the rule in lower case.
  static bool IsRule(std::string_view rule);
  absl::Status Apply(std::string_view rule);

  bool AllowsAll() const { return all_; }
  // Checks the selected database if the command uses its keys, and those that the request names.
  std::optional<Denial> Check(const Command& command, Args args, DatabaseChoice choice) const;
  // The one rule that gives these rights.
  std::string Rule() const;

 private:
  bool Allows(int db) const;

  bool all_ = true;
  std::vector<int> allowed_;  // ascending
};

// The database that a request's word stands for, if any.
std::optional<int> DatabaseIn(std::string_view word, int count);

}  // namespace spillway
