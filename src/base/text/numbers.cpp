#include "base/text/numbers.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <utility>

#include <fast_float/fast_float.h>

#include "base/memory/bytes.h"
#include "base/text/text.h"

namespace spillway {
namespace {

// This is longer than any long double in fixed notation.
constexpr size_t kLongestNumber = size_t{5} * 1024;

template <typename Float>
std::optional<Float> ParseWithLibc(std::string_view text, Float (*parse)(const char*, char**)) {
  if (text.empty() || std::isspace(static_cast<unsigned char>(text.front())) != 0) {
    return std::nullopt;
  }
  const std::string terminated(text);
  char* end = nullptr;
  errno = 0;
  const Float value = parse(terminated.c_str(), &end);
  const bool rounded_away = errno == ERANGE && (std::isinf(value) || value == 0);
  if (end != terminated.data() + terminated.size() || rounded_away || std::isnan(value)) {
    return std::nullopt;
  }
  return value;
}

// Lays out `digits` x 10^`scale`, in fixed notation unless that needs many padding zeros.
char* PutDecimal(char* out, std::string_view digits, int scale) {
  const int count = static_cast<int>(digits.size());
  const int exponent = scale + count - 1;
  if (scale >= 0 && scale < 8) return std::fill_n(CopyBytes(digits, out), scale, '0');
  if (scale < 0 && (scale > -7 || std::abs(exponent) < 4)) {
    if (exponent < 0) {
      out = CopyBytes("0.", out);
      return CopyBytes(digits, std::fill_n(out, -exponent - 1, '0'));
    }
    out = CopyBytes(digits.substr(0, exponent + 1), out);
    *out++ = '.';
    return CopyBytes(digits.substr(exponent + 1), out);
  }
  *out++ = digits.front();
  if (count > 1) *out++ = '.';
  out = CopyBytes(digits.substr(1), out);
  out = CopyBytes(exponent < 0 ? "e-" : "e+", out);
  return std::to_chars(out, out + 3, std::abs(exponent)).ptr;
}

char* PutDouble(char* out, double value) {
  if (std::isnan(value)) return CopyBytes("nan", out);
  if (std::signbit(value)) *out++ = '-';
  value = std::abs(value);
  if (std::isinf(value)) return CopyBytes("inf", out);
  if (value <= 0x1p62 && value == std::trunc(value)) {
    return std::to_chars(out, out + 19, static_cast<int64_t>(value)).ptr;
  }
  std::array<char, 32> text;  // d[.ddd]e±dd
  char* const end =
      std::to_chars(text.begin(), text.end(), value, std::chars_format::scientific).ptr;
  char* const marker = std::find(text.begin(), end, 'e');
  int exponent = 0;
  std::from_chars(marker + (marker[1] == '+' ? 2 : 1), end, exponent);
  const std::string_view digits(text.begin(), std::remove(text.begin(), marker, '.'));
  return PutDecimal(out, digits, exponent + 1 - static_cast<int>(digits.size()));
}

constexpr auto kByteUnits = std::to_array<std::pair<std::string_view, int64_t>>({
    {"", 1},
    {"b", 1},
    {"k", 1000},
    {"kb", 1 << 10},
    {"m", 1'000'000},
    {"mb", 1 << 20},
    {"g", 1'000'000'000},
    {"gb", 1 << 30},
});

}  // namespace

std::optional<int64_t> ParseInteger(std::string_view text) {
  int64_t value = 0;
  const char* const last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, value);
  if (error != std::errc() || end != last) return std::nullopt;
  const bool padded = text[text.front() == '-' ? 1 : 0] == '0' && text.size() > 1;
  return padded ? std::nullopt : std::optional(value);
}

std::optional<double> ParseDouble(std::string_view text) {
  double value = 0;
  const char* const last = text.data() + text.size();
  const auto [end, error] = fast_float::from_chars(text.data(), last, value);
  if (error == std::errc() && end == last && (std::isnormal(value) || text == "0")) return value;
  return ParseWithLibc<double>(text, std::strtod);
}

std::optional<long double> ParseLongDouble(std::string_view text) {
  if (text.size() >= kLongestNumber) return std::nullopt;
  return ParseWithLibc<long double>(text, std::strtold);
}

NumberText::NumberText(int64_t value)
    : size_(static_cast<uint8_t>(std::to_chars(text_.begin(), text_.end(), value).ptr -
                                 text_.begin())) {}

NumberText::NumberText(uint64_t value)
    : size_(static_cast<uint8_t>(std::to_chars(text_.begin(), text_.end(), value).ptr -
                                 text_.begin())) {}

NumberText::NumberText(double value)
    : size_(static_cast<uint8_t>(PutDouble(text_.begin(), value) - text_.begin())) {}

std::string FormatLongDouble(long double value) {
  std::array<char, kLongestNumber> buffer;
  std::string_view text(
      buffer.begin(),
      std::to_chars(buffer.begin(), buffer.end(), value, std::chars_format::fixed, 17).ptr);
  text = text.substr(0, text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.remove_suffix(1);
  return std::string(text == "-0" ? "0" : text);
}

std::optional<int64_t> ParseBytes(std::string_view text) {
  uint64_t count = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), count);
  if (error != std::errc()) return std::nullopt;
  for (const auto& [unit, size] : kByteUnits) {
    int64_t bytes = 0;
    if (EqualsIgnoreCase({end, text.end()}, unit) && !__builtin_mul_overflow(count, size, &bytes)) {
      return bytes;
    }
  }
  return std::nullopt;
}

}  // namespace spillway
