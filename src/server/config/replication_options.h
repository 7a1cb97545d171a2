#pragma once

#include <optional>
#include <vector>

#include "replication/peer.h"
#include "server/config/options.h"

namespace spillway {

std::vector<Option> ReplicationOptions();

// From the value of `replicaof`.
std::optional<ServerAddress> PrimaryNamedBy(const OptionValue& value);

}  // namespace spillway
