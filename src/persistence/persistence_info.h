#pragma once

#include "commands/services.h"
#include "persistence/saver.h"

namespace spillway {

// What INFO and LATENCY say of dumps, the data file and cold keys.
void AddPersistenceInfo(Persistence& persistence, Saver& saver, Services& services);

}  // namespace spillway
