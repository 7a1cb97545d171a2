#pragma once

#include "server/config/option_type.h"
#include "server/network_settings.h"

// client-output-buffer-limit: groups of "class hard soft seconds". A class that is not named keeps
// its limits.

namespace spillway {

OptionType OutputLimitsOption();
absl::Status ApplyOutputLimits(const OptionValue& value, NetworkSettings& settings,
                               OutputLimit& for_replicas);

}  // namespace spillway
