#include "base/text/numbers.h"

#include <bit>
#include <cmath>
#include <limits>
#include <string>

#include <catch2/catch.hpp>

#include "base/random.h"

namespace spillway {

TEST_CASE("integers are read only in the form in which they are printed") {
  for (const int64_t value : {int64_t{0}, int64_t{-1}, int64_t{10}, INT64_MIN, INT64_MAX}) {
    CHECK(NumberText(value).view() == std::to_string(value));
    CHECK(ParseInteger(std::to_string(value)) == value);
  }
  CHECK(NumberText(UINT64_MAX).view() == "18446744073709551615");

  for (const char* text : {"", "-", "+1", "01", "00", "-0", "-01", " 1", "1 ", "1.0", "1e3", "0x1",
                           "9223372036854775808", "-9223372036854775809"}) {
    CAPTURE(text);
    CHECK_FALSE(ParseInteger(text));
  }
  CHECK_FALSE(ParseInteger(std::string_view("1\0", 2)));
  CHECK_FALSE(ParseInteger(std::string_view()));
}

TEST_CASE("doubles are read and printed as by Redis 7.2") {
  // What ZADD was given, and what ZSCORE then replied on Redis 7.2.6.
  const std::initializer_list<std::pair<std::string_view, std::string_view>> scores = {
      {"0", "0"},
      {"+1", "1"},
      {"-1.5", "-1.5"},
      {".5", "0.5"},
      {"5.", "5"},
      {"0x10", "16"},
      {"0.1", "0.1"},
      {"0.30000000000000004", "0.30000000000000004"},
      {"1e17", "100000000000000000"},
      {"4611686018427387904", "4611686018427387904"},
      {"4611686018427388928", "4611686018427389000"},
      {"5e18", "5e+18"},
      {"9223372036854775807", "9223372036854776000"},
      {"1.234567890123e20", "1.234567890123e+20"},
      {"1.2345678901234e20", "123456789012340000000"},
      {"123456789012345678901234", "123456789012345690000000"},
      {"1.2345678901234567e24", "1.2345678901234568e+24"},
      {"0.000001", "0.000001"},
      {"1e-7", "1e-7"},
      {"1.5e-5", "0.000015"},
      {"1.5e-6", "1.5e-6"},
      {"0.00012345", "1.2345e-4"},
      {"0.0012345678", "0.0012345678"},
      {"123456.789", "123456.789"},
      {"1234.5678901", "1234.5678901"},
      {"12345.6789012", "1.23456789012e+4"},
      {"5e-324", "5e-324"},
      {"2.2250738585072014e-308", "2.2250738585072014e-308"},
      {"1.7976931348623157e308", "1.7976931348623157e+308"},
      {"+inf", "inf"},
      {"infinity", "inf"},
      {"-inf", "-inf"},
  };
  for (const auto& [given, printed] : scores) {
    CAPTURE(given);
    CHECK(NumberText(ParseDouble(given).value()).view() == printed);
  }
}

TEST_CASE("text that is not a representable number is refused") {
  for (const char* text :
       {"", " 1", "1 ", "1e", "one", "nan", "-nan", "1,5", "1e5000", "1e-5000"}) {
    CAPTURE(text);
    CHECK_FALSE(ParseDouble(text));
    CHECK_FALSE(ParseLongDouble(text));
  }
  CHECK_FALSE(ParseDouble("1e400"));
  CHECK_FALSE(ParseDouble("1e-400"));
  CHECK_FALSE(ParseDouble(std::string_view("1\0", 2)));
  CHECK_FALSE(ParseLongDouble(std::string_view("1\0", 2)));
  CHECK_FALSE(ParseLongDouble("0." + std::string(6000, '1')));
}

TEST_CASE("every double reads back from its text") {
  Random random(1);
  for (int round = 0; round < 20'000; ++round) {
    // Random bits are nearly always huge or tiny, so half the rounds take everyday magnitudes.
    const double value = round % 2 == 0 ? std::bit_cast<double>(random())
                                        : std::ldexp(static_cast<double>(random()), -round % 100);
    if (!std::isnan(value)) REQUIRE(ParseDouble(NumberText(value).view()) == value);
  }
  CHECK(NumberText(-0.0).view() == "-0");
  CHECK(std::signbit(ParseDouble("-0").value()));
}

TEST_CASE("long doubles are printed in fixed notation without trailing zeros") {
  CHECK(FormatLongDouble(10.5L + 0.1L) == "10.6");
  CHECK(FormatLongDouble(5e3L) == "5000");
  CHECK(FormatLongDouble(-0.25L) == "-0.25");
  CHECK(FormatLongDouble(0.0L) == "0");
  CHECK(FormatLongDouble(-1e-30L) == "0");
  constexpr long double kLowest = std::numeric_limits<long double>::lowest();
  CHECK(ParseLongDouble(FormatLongDouble(kLowest)) == kLowest);
}

}  // namespace spillway
