// Redis keeps some decimal elements as doubles. That shows in its RDB files, and in the last digits
// of what AROP computes.

#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/text/numbers.h"
#include "types/sorted_set/grisu.h"

namespace spillway::arrays {

// The element that such a double stands for. The digits must be Redis's own, since they are the
// data. A whole number ends in ".0".
inline std::string TextOfFloat(double number) {
  if (std::isnan(number)) return "nan";
  const bool is_integer = number != 0 && number == std::trunc(number) && std::abs(number) <= 0x1p62;
  std::string text = is_integer ? std::to_string(static_cast<int64_t>(number)) : GrisuText(number);
  if (text.find_first_not_of("-0123456789") == std::string::npos) text += ".0";
  return text;
}

// The double that Redis keeps for this element, if any. It has no room for the two lowest bits.
inline std::optional<double> AsFloat(std::string_view text) {
  constexpr size_t kLongest = 32;
  if (text.size() > kLongest || text.find_first_not_of("-.0123456789") != std::string_view::npos)
    return std::nullopt;
  const std::optional<double> number = ParseDouble(text);
  if (!number) return std::nullopt;
  const auto kept = std::bit_cast<double>(std::bit_cast<uint64_t>(*number) & ~uint64_t{3});
  return TextOfFloat(kept) == text ? std::optional(kept) : std::nullopt;
}

}  // namespace spillway::arrays
