#include "types/bitmap/bitmap.h"

#include <limits>
#include <vector>

#include <catch2/catch.hpp>

#include "base/random.h"
#include "types/bitmap/bit_field.h"

namespace spillway {
namespace {

bool BitOf(std::string_view bytes, uint64_t index) {
  return index / 8 < bytes.size() && (bytes[index / 8] & (0x80 >> index % 8)) != 0;
}

// Mostly all zeros or all ones, so that searches have whole words to skip.
std::string RandomBitmap(Random& random, size_t size) {
  std::string bytes(size, random.Below(2) == 0 ? '\0' : '\xff');
  for (uint64_t n = random.Below(2) == 0 ? size : size / 16; n > 0; --n) {
    bytes[random.Below(size)] = static_cast<char>(random());
  }
  return bytes;
}

TEST_CASE("Counts and searches agree with a walk over the bits") {
  Random random(1);
  for (int round = 0; round < 3000; ++round) {
    const std::string bytes = RandomBitmap(random, 1 + random.Below(50));
    const uint64_t first = random.Below(bytes.size() * 8);
    const BitRange range{first, first + random.Below(bytes.size() * 8 - first)};
    uint64_t ones = 0;
    std::optional<uint64_t> first_zero;
    std::optional<uint64_t> first_one;
    for (uint64_t i = range.last + 1; i-- > range.first;) {
      ones += BitOf(bytes, i) ? 1 : 0;
      (BitOf(bytes, i) ? first_one : first_zero) = i;
    }
    REQUIRE(CountBits(bytes, range) == ones);
    REQUIRE(FindBit(bytes, range, false) == first_zero);
    REQUIRE(FindBit(bytes, range, true) == first_one);
  }
}

TEST_CASE("Shorter bitmaps combine as if filled up with zeros") {
  Random random(2);
  for (int round = 0; round < 300; ++round) {
    const std::string a = RandomBitmap(random, random.Below(30));
    const std::string b = RandomBitmap(random, random.Below(30));
    const std::string c = RandomBitmap(random, random.Below(30));
    const std::vector<std::string_view> sources = {a, b, c};
    const std::string all = CombineBits(BitOperator::kAnd, sources);
    const std::string any = CombineBits(BitOperator::kOr, sources);
    const std::string odd = CombineBits(BitOperator::kXor, sources);
    const std::string inverse = InvertBits(a);
    const size_t size = std::max({a.size(), b.size(), c.size()});
    REQUIRE((all.size() == size && any.size() == size && odd.size() == size));
    REQUIRE(inverse.size() == a.size());
    for (uint64_t i = 0; i < size * 8; ++i) {
      const int ones = int{BitOf(a, i)} + int{BitOf(b, i)} + int{BitOf(c, i)};
      REQUIRE((BitOf(all, i) == (ones == 3) && BitOf(any, i) == (ones > 0) &&
               BitOf(odd, i) == (ones % 2 == 1) &&
               BitOf(inverse, i) == (i < a.size() * 8 && !BitOf(a, i))));
    }
  }
}

TEST_CASE("A bit field of any width and alignment changes only its own bits") {
  Random random(3);
  for (int width = 1; width <= 64; ++width) {
    for (uint64_t offset = 8; offset < 16; ++offset) {
      const BitField field{offset, width, width == 64 || random.Below(2) == 0};
      const std::string before = RandomBitmap(random, 12);
      const int64_t value =
          field.FitSum(0, static_cast<int64_t>(random()), Overflow::kWrap).value();
      const std::string written = field.BytesWith(before, value);
      std::string after = before;
      after.replace(field.first_byte(), written.size(), written);
      REQUIRE(field.Read(after) == value);
      for (uint64_t i = 0; i < before.size() * 8; ++i) {
        const bool inside = i >= offset && i < offset + width;
        REQUIRE(BitOf(after, i) ==
                (inside ? (value >> (offset + width - 1 - i) & 1) != 0 : BitOf(before, i)));
      }
    }
  }
  CHECK(BitField{4, 8}.Read("\xff") == 0xf0);
}

TEST_CASE("A number too large for its field wraps, saturates or fails") {
  constexpr int64_t kMax = std::numeric_limits<int64_t>::max();
  constexpr int64_t kMin = std::numeric_limits<int64_t>::min();
  struct Case {
    BitField field;
    int64_t value, increment, wrapped, saturated;
  };
  for (const auto& [field, value, increment, wrapped, saturated] : {
           Case{{0, 8, false}, 255, 1, 0, 255},
           Case{{0, 8, false}, 0, -1, 255, 0},
           Case{{0, 8, true}, 127, 2, -127, 127},
           Case{{0, 8, true}, -128, -1, 127, -128},
           Case{{0, 1, true}, 0, 1, -1, 0},
           Case{{0, 63, false}, kMax, kMax, kMax - 1, kMax},
           Case{{0, 64, true}, kMax, 1, kMin, kMax},
           Case{{0, 64, true}, kMin, kMin, 0, kMin},
       }) {
    CAPTURE(field.width, value, increment);
    CHECK(field.FitSum(value, increment, Overflow::kWrap) == wrapped);
    CHECK(field.FitSum(value, increment, Overflow::kSaturate) == saturated);
    CHECK(field.FitSum(value, increment, Overflow::kFail) == std::nullopt);
    CHECK(field.FitSum(value, 0, Overflow::kFail) == value);
  }
  CHECK(BitField{0, 8, false}.Fit(-1, Overflow::kSaturate) == 255);
  CHECK(BitField{0, 9, true}.Fit(kMin + 256, Overflow::kSaturate) == -256);
  CHECK(BitField{0, 9, true}.Fit(kMin + 255, Overflow::kSaturate) == 255);
  CHECK(BitField{0, 64, true}.Fit(kMin, Overflow::kSaturate) == kMin);
}

}  // namespace
}  // namespace spillway
