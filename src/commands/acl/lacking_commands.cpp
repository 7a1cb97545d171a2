#include "commands/acl/lacking_commands.h"

#include "commands/acl/rule_text.h"

namespace spillway {

bool IsLackingCommand(std::string_view name) {
  constexpr std::string_view kNames =
      " cluster|addslots cluster|addslotsrange cluster|bumpepoch cluster|count-failure-reports"
      " cluster|countkeysinslot cluster|delslots cluster|delslotsrange cluster|failover"
      " cluster|flushslots cluster|forget cluster|getkeysinslot cluster|info cluster|keyslot"
      " cluster|links cluster|meet cluster|myid cluster|myshardid cluster|nodes cluster|replicas"
      " cluster|replicate cluster|reset cluster|saveconfig cluster|set-config-epoch cluster|setslot"
      " cluster|shards cluster|slaves cluster|slots debug lolwut"
      " memory|doctor memory|malloc-stats memory|purge memory|stats"
      " module module|help module|list module|load module|loadex module|unload"
      " waitaof ";
  return IsOneWord(name) && kNames.find(fmt::format(" {} ", name)) != std::string_view::npos;
}

}  // namespace spillway
