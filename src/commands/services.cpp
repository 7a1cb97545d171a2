#include "commands/services.h"

#include "commands/families/families.h"

namespace spillway {

Services::Services(Engine& keyspace) : engine(keyspace), watches(keyspace), waits(keyspace) {
  AddAllFamilies(commands);
  AddInfoCommand(*this);
  AddLatencyCommands(*this);
  AddClientTrackingCommands(*this);
  AddClusterCommands(*this);
  AddAclCommands(*this);
}

}  // namespace spillway
