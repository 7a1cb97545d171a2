#pragma once

#include "dispatch/services.h"
#include "persistence/saver.h"

namespace spillway {

// SAVE and its kind, and what INFO says of the file and of cold keys.
void AddPersistenceCommands(Persistence& persistence, Saver& saver, Services& services);

}  // namespace spillway
