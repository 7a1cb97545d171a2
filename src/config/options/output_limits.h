#pragma once

#include "config/option_type.h"
#include "net/network_context.h"

// client-output-buffer-limit: groups of "class hard soft seconds". A class that is not named keeps
// its limits.

namespace spillway {

OptionType OutputLimitsOption();
absl::Status ApplyOutputLimits(NetworkContext& server, const OptionValue& value);

}  // namespace spillway
