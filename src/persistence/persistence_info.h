#pragma once

#include "dispatch/services.h"
#include "engine/transaction.h"
#include "persistence/saver.h"
#include "stats/info_sections.h"

namespace spillway {

// Counts the damaged keys and libraries, and names the first few of each. Every shard is locked.
void ReportDamage(Transaction& transaction, InfoFields& fields);

// What INFO and LATENCY say of dumps, the data file and cold keys.
void AddPersistenceInfo(Persistence& persistence, Saver& saver, Services& services);

}  // namespace spillway
