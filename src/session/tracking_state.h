#pragma once

#include <cstdint>

#include "base/sync/relaxed.h"

namespace spillway {

enum class TrackingMode : uint8_t { kOff, kEveryRead, kOptIn, kOptOut, kBroadcast };

// Which request a CLIENT CACHING applies to. It covers the next command, or a whole transaction.
enum class CachingChoice : uint8_t { kNone, kForNext, kForThis };

// What one client has asked of CLIENT TRACKING. Only Trackers changes the Relaxed fields.
struct TrackingState {
  bool on() const { return mode != TrackingMode::kOff; }
  // The redirect as CLIENT GETREDIR gives it.
  int64_t shown_redirect() const { return on() ? static_cast<int64_t>(redirect) : -1; }

  Relaxed<TrackingMode> mode;
  Relaxed<bool> no_loop;
  Relaxed<bool> redirect_broken;
  CachingChoice caching = CachingChoice::kNone;
  Relaxed<uint64_t> redirect;  // the id of the client that gets the messages, or zero
  Relaxed<uint64_t> bytes;     // of its prefixes
};

}  // namespace spillway
