#include "dispatch/services.h"

#include "commands/all_commands.h"

namespace spillway {

Services::Services(Engine& keyspace) : engine(keyspace), watches(keyspace), waits(keyspace) {
  AddAllFamilies(*this);
}

}  // namespace spillway
