#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

#include "base/text/text.h"

// The parsed values of options that the layers above this one act on.

namespace spillway {

// enable-debug-command
enum class DebugAccess : uint8_t { kNobody, kEverybody, kLocal };

// supervised
enum class Supervisor : uint8_t { kNone, kAuto, kSystemd, kUpstart };

// The words that SHUTDOWN shares with `shutdown-on-sigterm` and `shutdown-on-sigint`.
using ShutdownFlags = uint32_t;
inline constexpr ShutdownFlags kShutdownSave = 1 << 0;
inline constexpr ShutdownFlags kShutdownNoSave = 1 << 1;
inline constexpr ShutdownFlags kShutdownNow = 1 << 2;
inline constexpr ShutdownFlags kShutdownForce = 1 << 3;
// These two of Valkey's concern only a primary that serves a cluster's slots.
inline constexpr ShutdownFlags kShutdownSafe = 1 << 4;
inline constexpr ShutdownFlags kShutdownFailover = 1 << 5;
inline constexpr ShutdownFlags kShutdownSaveChoice = kShutdownSave | kShutdownNoSave;

// In the order of the bits.
inline constexpr auto kShutdownWords =
    std::to_array<std::string_view>({"save", "nosave", "now", "force", "safe", "failover"});

// Returns the flag of one of kShutdownWords, or zero for any other word.
inline ShutdownFlags ShutdownFlagOf(std::string_view word) {
  const auto* const found = std::ranges::find_if(
      kShutdownWords, [word](std::string_view name) { return EqualsIgnoreCase(word, name); });
  return found == kShutdownWords.end() ? 0 : 1U << (found - kShutdownWords.begin());
}

}  // namespace spillway
