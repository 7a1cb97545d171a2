#pragma once

#include "backends/remote/remote_tier.h"
#include "stats/info_sections.h"

namespace spillway {

// Adds the remote_* fields to the Tiers section of INFO. The tier must have started.
void AddRemoteInfo(InfoSections& info, RemoteTier& tier);

}  // namespace spillway
