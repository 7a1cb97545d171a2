#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/latency.h"

// The texts of LATENCY GRAPH and LATENCY DOCTOR.

namespace spillway {

// Draws one column for each spike, with its age written downwards beneath it.
std::string DrawLatencyGraph(std::string_view event, const LatencyMonitor::History& history,
                             int64_t now_seconds);

std::string DiagnoseLatency(const LatencyMonitor& monitor, int64_t now_seconds);

}  // namespace spillway
