// Follows Loitsch, "Printing Floating-Point Numbers Quickly and Accurately with Integers" (2010).

#include "types/sorted_set/grisu.h"

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <limits>

#include <absl/numeric/int128.h>
#include <fmt/core.h>

namespace spillway {
namespace {

static_assert(std::numeric_limits<long double>::digits >= 64, "powers of ten need 64 bits");

// significand * 2^exponent
struct WideFloat {
  uint64_t significand;
  int exponent;
};

// digits * 10^exponent
struct DecimalFloat {
  uint64_t digits;
  int exponent;
};

WideFloat PowerOfTen(int power) {
  int exponent = 0;
  const long double fraction =
      std::frexp(std::strtold(fmt::format("1e{}", power).c_str(), nullptr), &exponent);
  return {static_cast<uint64_t>(std::round(std::ldexp(fraction, 64))), exponent - 64};
}

// The power, out of every eighth, that brings the binary exponent into the range -60 to -32. Where
// two do, the digits can depend on which is taken, and so on this first estimate.
int ScaleFor(int exponent) {
  constexpr int kLowest = -348;
  constexpr int kStep = 8;
  const int estimate = static_cast<int>(-(exponent + 87) * std::log10(2.0));
  int power = kLowest + (estimate - kLowest) / kStep * kStep;
  while (exponent + PowerOfTen(power).exponent + 64 < -60) power += kStep;
  while (exponent + PowerOfTen(power).exponent + 64 > -32) power -= kStep;
  return power;
}

uint64_t RoundedHighHalf(uint64_t a, uint64_t b) {
  return absl::Uint128High64(absl::uint128(a) * b + (uint64_t{1} << 63));
}

// For a finite number above zero.
DecimalFloat GrisuDigits(double number) {
  constexpr uint64_t kHiddenBit = uint64_t{1} << 52;
  const auto bits = std::bit_cast<uint64_t>(number);
  const auto biased = static_cast<int>(bits >> 52);
  const uint64_t significand = bits % kHiddenBit + (biased == 0 ? 0 : kHiddenBit);
  const int shift = std::countl_zero(significand);
  const uint64_t value = significand << shift;
  const int exponent = (biased == 0 ? 1 : biased) - 1075 - shift;
  // Whatever lies within half a step of the number reads back as it.
  const uint64_t gap_above = uint64_t{1} << (shift - 1);
  const uint64_t gap_below = significand == kHiddenBit ? gap_above / 2 : gap_above;

  const int scale = ScaleFor(exponent);
  const WideFloat factor = PowerOfTen(scale);
  const uint64_t top = RoundedHighHalf(value + gap_above, factor.significand) - 1;
  absl::uint128 width = top - (RoundedHighHalf(value - gap_below, factor.significand) + 1);
  absl::uint128 to_value = top - RoundedHighHalf(value, factor.significand);

  // Takes digits of the top until what is cut off lies within the width.
  DecimalFloat result = {0, 9 - scale};
  absl::uint128 unit = absl::uint128(1'000'000'000) << -(exponent + factor.exponent + 64);
  absl::uint128 rest = top;
  while (true) {
    result.digits = 10 * result.digits + absl::Uint128Low64(rest / unit);
    rest %= unit;
    const bool in_fraction = result.exponent < -scale;
    if (rest < width || (rest == width && !in_fraction)) break;
    --result.exponent;
    if (result.exponent >= -scale) {
      unit /= 10;
    } else {
      rest *= 10;
      width *= 10;
      to_value *= 10;
    }
  }
  // Lowers the last digit for as long as that comes nearer to the number.
  for (; rest + unit <= width && 2 * rest + unit < 2 * to_value; rest += unit) --result.digits;
  return result;
}

}  // namespace

std::string GrisuText(double number) {
  if (std::signbit(number)) return "-" + GrisuText(-number);
  if (number == 0) return "0";
  if (std::isinf(number)) return "inf";
  const DecimalFloat decimal = GrisuDigits(number);
  std::string digits = std::to_string(decimal.digits);
  const int whole = static_cast<int>(digits.size()) + decimal.exponent;  // digits before the point
  if (decimal.exponent >= 0 && decimal.exponent <= 7)
    return digits + std::string(decimal.exponent, '0');
  if (decimal.exponent < 0 && (decimal.exponent > -7 || std::abs(whole - 1) < 4))
    return whole > 0 ? digits.insert(whole, ".") : "0." + std::string(-whole, '0') + digits;
  if (digits.size() > 1) digits.insert(1, ".");
  return fmt::format("{}e{:+}", digits, whole - 1);
}

}  // namespace spillway
