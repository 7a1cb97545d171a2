#pragma once

#include "dispatch/services.h"
#include "persistence/saver.h"

namespace spillway {

// Registers SAVE, BGSAVE, LASTSAVE and BGREWRITEAOF, and calls AddPersistenceInfo.
void AddPersistenceCommands(Persistence& persistence, Saver& saver, Services& services);

// Registers what INFO and LATENCY report of RDB saves, the data file and cold keys.
void AddPersistenceInfo(Persistence& persistence, Saver& saver, Services& services);

}  // namespace spillway
