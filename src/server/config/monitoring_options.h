#pragma once

#include <vector>

#include "server/config/options.h"

namespace spillway {

// The rows of the option table that concern metrics and latency.
std::vector<Option> MonitoringOptions();

}  // namespace spillway
