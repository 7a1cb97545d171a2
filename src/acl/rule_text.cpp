#include "acl/rule_text.h"

#include <fmt/format.h>

namespace spillway {

absl::Status RuleSyntaxError() { return Error("Syntax error"); }

bool IsOneWord(std::string_view text) {
  using std::string_view_literals::operator""sv;
  return text.find_first_of(" \t\n\v\f\r\0"sv) == std::string_view::npos;
}

std::string JoinRules(const std::vector<std::string>& rules) {
  return fmt::format("{}", fmt::join(rules, " "));
}

std::string RedactedRule(std::string_view rule) {
  constexpr std::string_view kSecretMarks = "><#!";
  constexpr std::string_view kBeforeWord = " \t(\"'";
  for (size_t at = 0; (at = rule.find_first_of(kSecretMarks, at)) != std::string_view::npos; ++at) {
    if (at == 0 || kBeforeWord.find(rule[at - 1]) != std::string_view::npos) {
      return fmt::format("{}(redacted)", rule.substr(0, at + 1));
    }
  }
  return std::string(rule);
}

bool IsLackingCommand(std::string_view name) {
  constexpr std::string_view kNames =
      " cluster|addslots cluster|addslotsrange cluster|bumpepoch cluster|cancelslotmigrations"
      " cluster|count-failure-reports cluster|countkeysinslot cluster|delslots"
      " cluster|delslotsrange cluster|failover cluster|flushslot cluster|flushslots cluster|forget"
      " cluster|getkeysinslot cluster|getslotmigrations cluster|info cluster|keyslot cluster|links"
      " cluster|meet cluster|migrateslots cluster|migration cluster|myid cluster|myshardid"
      " cluster|nodes cluster|replicas cluster|replicate cluster|saveconfig"
      " cluster|set-config-epoch cluster|setslot cluster|shards cluster|slaves cluster|slot-stats"
      " cluster|slots cluster|syncslots clusterscan trimslots"
      " vadd vcard vdim vemb vgetattr vinfo vismember vlinks vrandmember vrange vrem vsetattr vsim"
      " hotkeys hotkeys|get hotkeys|help hotkeys|reset hotkeys|start hotkeys|stop"
      // The server has the following commands, but the embedded library does not.
      " debug lolwut memory|doctor memory|malloc-stats memory|purge memory|stats"
      " module module|help module|list module|load module|loadex module|unload waitaof ";
  return IsOneWord(name) && kNames.find(fmt::format(" {} ", name)) != std::string_view::npos;
}

}  // namespace spillway
