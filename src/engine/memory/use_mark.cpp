#include "engine/memory/use_mark.h"

#include <algorithm>

namespace spillway {

Millis UseMark::Since(uint32_t clock_bits, Millis now) {
  // Another thread's clock reading, or a clock set back, can put a mark a little in the future.
  constexpr uint32_t kFutureFrom = 0xff000000;
  const uint32_t elapsed = ClockBits(now) - clock_bits;
  return elapsed >= kFutureFrom ? 0 : Millis{elapsed >> 1} << kTickShift;
}

uint8_t UseMark::Frequency(Millis now, const EngineSettings& settings) const {
  const int64_t period = settings.lfu_decay_time * 60'000;
  const int64_t decay = period == 0 ? 0 : CoarseIdleTime(now) / period;
  return static_cast<uint8_t>(std::max<int64_t>(0, int64_t{(bits_ & kLfuBits) >> 1} - decay));
}

void UseMark::Count(Millis now, const EngineSettings& settings, Random& random) {
  uint8_t counter = Frequency(now, settings);
  const int64_t odds = std::max(0, counter - kFirstCount) * settings.lfu_log_factor + 1;
  if (counter < 255 && random.Below(odds) == 0) ++counter;
  bits_ = WithCounter(now, counter);
}

}  // namespace spillway
