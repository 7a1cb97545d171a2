#pragma once

#include <cstdint>

namespace spillway {

// Milliseconds since the Unix epoch. Deadlines are absolute, so they keep their meaning in a file.
using Millis = int64_t;

// The source of wall time; tests put their own in.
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

// For timeouts and rates, which a step of the wall clock must not disturb.
int64_t SteadyMicros();
inline int64_t SteadyMillis() { return SteadyMicros() / 1000; }

}  // namespace spillway
