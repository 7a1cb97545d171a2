#pragma once

#include <string_view>

namespace spillway {

// The release of Redis whose commands are spoken. Clients choose features by it.
inline constexpr std::string_view kRedisVersion = "8.8.0";
inline constexpr std::string_view kSpillwayVersion = SPILLWAY_VERSION;

}  // namespace spillway
