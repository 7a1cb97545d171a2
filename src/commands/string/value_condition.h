#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/status.h"

namespace spillway {

// What DIGEST replies: the 64-bit XXH3 of a string, as 16 hexadecimal digits.
std::string DigestOfString(std::string_view value);

// IFEQ, IFNE, IFDEQ or IFDNE: what a string must be for SET or DELEX to act.
struct ValueCondition {
  // Nothing if `option` is none of the four.
  static std::optional<ValueCondition> Of(std::string_view option, std::string_view operand);

  bool SameKindAs(const ValueCondition& other) const {
    return by_digest == other.by_digest && wants_equal == other.wants_equal;
  }
  // An absent value equals nothing.
  absl::StatusOr<bool> HoldsFor(std::optional<std::string_view> value) const;

  bool by_digest;
  bool wants_equal;
  std::string_view operand;
};

}  // namespace spillway
