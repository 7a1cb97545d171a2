#pragma once

#include <algorithm>
#include <cstdint>

#include "base/os/clock.h"
#include "base/random.h"
#include "engine/settings.h"

namespace spillway {

// A key's last access time, and under LFU its access frequency. Under LRM the time is that of its
// last change. A hit writes only this: relinking the LRU list would touch two more cache lines, so
// that is put off until eviction meets the entry.
//
// The top 31 bits are a clock of 16 ms ticks, which wraps after a year. Under LFU its low 8 bits
// hold the counter. The last bit is set if the key was used since it was last linked into the list.
class UseMark {
 public:
  static UseMark ForNewKey(Millis now, const EngineSettings& settings) {
    UseMark mark;
    mark.bits_ = IsLfu(settings.maxmemory_policy) ? WithCounter(now, kFirstCount) : ClockBits(now);
    return mark;
  }

  // IdleFor and WithFrequency make the mark of a restored key, for the LRU and LFU policies
  // respectively.
  static UseMark IdleFor(Millis idle, Millis now) {
    constexpr Millis kLongestIdle = Millis{300} * 24 * 3600 * 1000;
    UseMark mark;
    mark.bits_ = ClockBits(now - std::min(idle, kLongestIdle));
    return mark;
  }
  static UseMark WithFrequency(uint8_t counter, Millis now) {
    UseMark mark;
    mark.bits_ = WithCounter(now, counter);
    return mark;
  }

  void Touch(Millis now, bool modifies, const EngineSettings& settings, Random& random) {
    if (!MarksUsesPlainly(settings.maxmemory_policy)) [[unlikely]] {
      if (IsLfu(settings.maxmemory_policy)) return Count(now, settings, random);
      if (!modifies) {
        bits_ |= kUsed;  // spilling still goes by use
        return;
      }
    }
    // Not dirtying a hot key's cache line keeps it shared between cores.
    if (const uint32_t bits = ClockBits(now) | kUsed; bits != bits_) bits_ = bits;
  }

  bool operator==(const UseMark&) const = default;

  bool used_since_linked() const { return (bits_ & kUsed) != 0; }
  void Relinked() { bits_ &= ~kUsed; }

  Millis IdleTime(Millis now) const { return Since(bits_ & ~kUsed, now); }
  // The LFU counter: logarithmic, and less by one for each decay period without use.
  uint8_t Frequency(Millis now, const EngineSettings& settings) const;
  // IdleTime under LFU, where the clock is coarser.
  Millis CoarseIdleTime(Millis now) const { return Since(bits_ & ~kLfuBits, now); }

 private:
  static constexpr uint32_t kUsed = 1;
  static constexpr uint32_t kLfuBits = 0x1ff;
  static constexpr int kTickShift = 4;
  // A new key's counter starts above zero, so that it is not the first to be evicted.
  static constexpr uint8_t kFirstCount = 5;

  static uint32_t ClockBits(Millis now) { return static_cast<uint32_t>(now >> kTickShift) << 1; }
  static uint32_t WithCounter(Millis now, uint8_t counter) {
    return (ClockBits(now) & ~kLfuBits) | uint32_t{counter} << 1;
  }
  static Millis Since(uint32_t clock_bits, Millis now);
  void Count(Millis now, const EngineSettings& settings, Random& random);

  uint32_t bits_ = 0;
};

}  // namespace spillway
