#pragma once

#include <cstdint>

namespace spillway {

// Milliseconds since the Unix epoch. Expiry times are absolute, so they keep their meaning in a
// file.
using Millis = int64_t;

// The source of wall-clock time. Tests substitute a clock that they control.
class Clock {
 public:
  virtual ~Clock() = default;

  virtual int64_t NowMicros() const = 0;
  Millis Now() const { return NowMicros() / 1000; }
};

class SystemClock final : public Clock {
 public:
  int64_t NowMicros() const override;
};

// Monotonic time, for timeouts and rates, which a step of the wall clock must not disturb.
int64_t SteadyMicros();
inline int64_t SteadyMillis() { return SteadyMicros() / 1000; }

}  // namespace spillway
