#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace spillway {

// Parses an integer in canonical form only: no "+1", "01", "-0" or spaces.
std::optional<int64_t> ParseInteger(std::string_view text);

// ParseDouble and ParseLongDouble accept decimal and hexadecimal notation and "inf". They refuse
// NaN, spaces, and numbers so large or small that they would round to infinity or zero.
std::optional<double> ParseDouble(std::string_view text);
std::optional<long double> ParseLongDouble(std::string_view text);

// A number as text, without allocating.
class NumberText {
 public:
  NumberText() = default;
  explicit NumberText(int64_t value);
  explicit NumberText(uint64_t value);
  // The shortest text that reads back as `value`, laid out as Redis 7.2 does.
  explicit NumberText(double value);

  std::string_view view() const { return {text_.data(), size_}; }

 private:
  std::array<char, 31> text_;
  uint8_t size_ = 0;
};

// Formats a result of INCRBYFLOAT: fixed notation with up to 17 decimals and no trailing zeros.
std::string FormatLongDouble(long double value);

// Parses a count of bytes, with one of Redis's units or none: 1k is 1000, and 1kb is 1024.
std::optional<int64_t> ParseBytes(std::string_view text);

}  // namespace spillway
