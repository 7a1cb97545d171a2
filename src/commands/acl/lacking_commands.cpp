#include "commands/acl/lacking_commands.h"

#include "commands/acl/rule_text.h"

namespace spillway {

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
      " @array arcount ardel ardelrange arget argetrange argrep arinfo arinsert arlastitems arlen"
      " armget armset arnext arop arring arscan arseek arset"
      " vadd vcard vdim vemb vgetattr vinfo vismember vlinks vrandmember vrange vrem vsetattr vsim"
      " hotkeys hotkeys|get hotkeys|help hotkeys|reset hotkeys|start hotkeys|stop"
      // Only the server has these, and the embedded library does not.
      " debug lolwut memory|doctor memory|malloc-stats memory|purge memory|stats"
      " module module|help module|list module|load module|loadex module|unload waitaof ";
  return IsOneWord(name) && kNames.find(fmt::format(" {} ", name)) != std::string_view::npos;
}

}  // namespace spillway
