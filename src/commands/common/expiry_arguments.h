#pragma once

#include <optional>
#include <string_view>

#include "base/os/clock.h"
#include "base/status.h"
#include "base/text/text.h"
#include "command/arguments.h"
#include "command/call.h"

namespace spillway {

// One of the four ways in which commands give an expiry time.
struct TimeForm {
  // The form that EX, PX, EXAT or PXAT names.
  static std::optional<TimeForm> OfOption(std::string_view word);

  // Converts `amount` to an absolute time, or returns nothing if that overflows.
  std::optional<Millis> ToExpiryTime(int64_t amount, Millis now) const {
    Millis expiry_time = 0;
    if (__builtin_mul_overflow(amount, unit, &expiry_time) ||
        __builtin_add_overflow(expiry_time, relative ? now : 0, &expiry_time)) {
      return std::nullopt;
    }
    return expiry_time;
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

// The EX, PX, EXAT or PXAT option of a command on strings.
struct ExpiryOption {
  // Takes the option and its amount, unless a different one of the four was taken before.
  bool Take(ArgumentReader& options) {
    const std::optional<TimeForm> named = TimeForm::OfOption(options.Peek());
    if (!named || (form && form != named) || options.rest().size() < 2) return false;
    options.Next();
    form = named;
    amount = options.Next();
    return true;
  }

  // Returns the absolute expiry time, or nothing if no option was taken.
  absl::StatusOr<std::optional<Millis>> Time(const Call& call) const {
    if (!form) return std::optional<Millis>();
    ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(amount));
    const std::optional<Millis> time = form->ToExpiryTime(number, call.now());
    if (number > 0 && time) return time;
    return InvalidExpireTimeError(call.command().name);
  }

  std::optional<TimeForm> form;
  std::string_view amount;
};

// NX, XX, GT and LT: when a key or a hash field may be given a new expiry time.
struct ExpireConditions {
  // Takes the next word if it is one of the four conditions, and returns whether it did.
  bool TakeOne(ArgumentReader& options) {
    if (options.Take("nx")) {
      if_none = true;
    } else if (options.Take("xx")) {
      if_some = true;
    } else if (options.Take("gt")) {
      if_later = true;
    } else if (options.Take("lt")) {
      if_sooner = true;
    } else {
      return false;
    }
    return true;
  }

  // Whether the conditions allow the change. Having no TTL counts as expiring later than any time.
  bool Allow(std::optional<Millis> current, Millis wanted) const {
    if (!current) return !if_some && !if_later;
    return !if_none && (!if_later || wanted > *current) && (!if_sooner || wanted < *current);
  }

  bool if_none = false;
  bool if_some = false;
  bool if_later = false;
  bool if_sooner = false;
};

}  // namespace spillway
