#pragma once

#include <optional>

#include "backends/file/live_file.h"
#include "base/status.h"
#include "engine/settings.h"
#include "spillway/options.h"

namespace spillway::embed {

// Nothing for a number that is none of the enum's values.
std::optional<EvictionPolicy> PolicyOf(Eviction eviction);
std::optional<SyncPolicy> PolicyOf(Sync sync);

// Refuses what is out of range, and what could have no effect.
absl::Status CheckOptions(const Options& options);

}  // namespace spillway::embed
