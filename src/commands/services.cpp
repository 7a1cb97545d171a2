#include "commands/services.h"

#include "commands/families/families.h"

namespace spillway {

Services::Services(Engine& keyspace) : engine(keyspace), watches(keyspace), waits(keyspace) {
  AddAllFamilies(*this);
}

}  // namespace spillway
