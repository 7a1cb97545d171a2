#pragma once

#include <functional>
#include <string>

#include "persistence/persistence.h"

namespace spillway {

// Gives Redis a new append-only file, whose base is the RDB file that `write_base` leaves, synced,
// at the path that it is given. The files that it replaces are kept in a subfolder, unless they
// came from an earlier export. A crash leaves the old append-only file or the new. The caller holds
// no shard.
absl::Status ExportAof(Persistence& persistence, Transaction& transaction, Logger& logger,
                       const std::function<absl::Status(const std::string& path)>& write_base);

}  // namespace spillway
