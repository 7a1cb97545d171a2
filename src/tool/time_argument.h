#pragma once

#include <optional>
#include <string>

#include "base/os/clock.h"

namespace spillway {

// Parses a date and time of ISO 8601, such as "2026-01-31T23:59:59Z". One with neither Z nor an
// offset is in the local time zone.
std::optional<Millis> ParseIsoTime(std::string text);

}  // namespace spillway
