#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "acl/command_rules.h"
#include "acl/database_rules.h"
#include "acl/denial.h"

namespace spillway {

// Commands, with the databases, keys and channels that they may be used on. A request needs one
// selector that allows all of it.
class Selector {
 public:
  explicit Selector(bool all_channels) : all_channels_(all_channels) {}

  absl::Status Apply(std::string_view rule, const CommandTable& table);

  // Returns why the request is denied, if it is. `args` must fit the command's arity.
  std::optional<Denial> Check(const Command& command, Args args, DatabaseChoice choice) const;
  // A pattern to subscribe to must be among the selector's own, letter for letter.
  bool AllowsChannel(std::string_view name, bool is_pattern) const;
  bool ReadsAllKeys() const;
  bool AllowsEverything() const {
    return all_keys_ && all_channels_ && databases_.AllowsAll() && commands_.AllowsAll();
  }

  std::vector<std::string> CommandRuleList() const { return commands_.Rules(); }
  const DatabaseRules& databases() const { return databases_; }
  std::vector<std::string> KeyRules() const;
  std::vector<std::string> ChannelRules() const;
  // The rules that turn a new selector into this one.
  std::vector<std::string> Rules() const;

 private:
  struct KeyPattern {
    std::string glob;
    bool read = false;
    bool write = false;
  };

  absl::Status AddKeyPattern(std::string_view rule);
  absl::Status AddChannelPattern(std::string_view glob);
  bool AllowsKey(std::string_view key, KeyFlags use) const;
  std::optional<Denial> CheckKeys(const Command& command, Args args) const;
  std::optional<Denial> CheckChannels(const Command& command, Args args) const;

  CommandRules commands_;
  DatabaseRules databases_;
  bool all_keys_ = false;
  bool all_channels_;
  std::vector<KeyPattern> keys_;
  std::vector<std::string> channels_;
};

}  // namespace spillway
