#pragma once

#include <optional>

#include "formats/rdb/target_server.h"
#include "replication/peer.h"

namespace spillway {

// Asks a server what it is. Nothing if it does not say.
absl::StatusOr<std::optional<TargetServer>> AskIdentity(Peer& peer);

}  // namespace spillway
