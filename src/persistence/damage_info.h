#pragma once

#include "commands/info_sections.h"
#include "engine/transaction.h"

namespace spillway {

// Counts the damaged keys and libraries, and names the first few of each. Every shard is locked.
void ReportDamage(Transaction& transaction, InfoFields& fields);

}  // namespace spillway
