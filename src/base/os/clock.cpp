#include "base/os/clock.h"

#include <ctime>

namespace spillway {
namespace {

int64_t ReadMicros(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return time.tv_sec * 1'000'000 + time.tv_nsec / 1000;
}

}  // namespace

int64_t SystemClock::NowMicros() const { return ReadMicros(CLOCK_REALTIME); }

int64_t SteadyMicros() { return ReadMicros(CLOCK_MONOTONIC); }

}  // namespace spillway
