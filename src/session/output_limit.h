#pragma once

#include <cstdint>
#include <optional>

#include "base/os/clock.h"
#include "base/sync/relaxed.h"

namespace spillway {

// A client is disconnected when its unsent replies pass `hard`, or stay past `soft` for longer than
// `soft_seconds`. Zero means no limit.
struct OutputLimit {
  // Each client keeps its own `over_soft_since`, which only this method changes.
  bool IsPassed(int64_t unsent, const Clock& clock, std::optional<Millis>& over_soft_since) const {
    if (hard != 0 && unsent >= hard) return true;
    if (soft == 0 || unsent < soft) {
      over_soft_since.reset();
      return false;
    }
    const Millis now = clock.Now();
    if (!over_soft_since) over_soft_since = now;
    return (now - *over_soft_since) / 1000 > soft_seconds;
  }

  Relaxed<int64_t> hard;
  Relaxed<int64_t> soft;
  Relaxed<int64_t> soft_seconds;
};

}  // namespace spillway
