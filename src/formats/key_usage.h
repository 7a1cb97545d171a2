#pragma once

#include <cstdint>
#include <optional>

#include "engine/use_mark.h"

namespace spillway {

// How a key has been used, as RDB files and RESTORE tell it, so that eviction need not learn it
// anew.
struct KeyUsage {
  // Only what the eviction policy looks at.
  static KeyUsage Of(UseMark mark, Millis now, const EngineSettings& settings);
  // Nothing if it holds nothing that the policy looks at.
  std::optional<UseMark> ToMark(Millis now, const EngineSettings& settings) const;

  std::optional<uint64_t> idle_seconds;
  std::optional<uint8_t> frequency;
};

}  // namespace spillway
