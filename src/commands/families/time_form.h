#pragma once

#include <optional>
#include <string_view>

#include "base/clock.h"
#include "base/status.h"
#include "base/text.h"

namespace spillway {

// One of the four ways in which commands give a deadline.
struct TimeForm {
  // The form that EX, PX, EXAT or PXAT names.
  static std::optional<TimeForm> OfOption(std::string_view word);

  // Nothing if it overflows.
  std::optional<Millis> ToDeadline(int64_t amount, Millis now) const {
    Millis deadline = 0;
    if (__builtin_mul_overflow(amount, unit, &deadline) ||
        __builtin_add_overflow(deadline, relative ? now : 0, &deadline)) {
      return std::nullopt;
    }
    return deadline;
  }

  bool operator==(const TimeForm&) const = default;

  Millis unit;
  bool relative;
};

inline constexpr TimeForm kInSeconds{.unit = 1000, .relative = true};
inline constexpr TimeForm kInMillis{.unit = 1, .relative = true};
inline constexpr TimeForm kAtSeconds{.unit = 1000, .relative = false};
inline constexpr TimeForm kAtMillis{.unit = 1, .relative = false};

inline std::optional<TimeForm> TimeForm::OfOption(std::string_view word) {
  if (EqualsIgnoreCase(word, "ex")) return kInSeconds;
  if (EqualsIgnoreCase(word, "px")) return kInMillis;
  if (EqualsIgnoreCase(word, "exat")) return kAtSeconds;
  if (EqualsIgnoreCase(word, "pxat")) return kAtMillis;
  return std::nullopt;
}

inline absl::Status InvalidExpireTimeError(std::string_view command) {
  return Error("ERR invalid expire time in '{}' command", command);
}

}  // namespace spillway
