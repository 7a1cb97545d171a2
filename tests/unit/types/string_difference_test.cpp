#include <string>

#include <catch2/catch.hpp>

#include "base/random.h"
#include "types/string_algorithms.h"

namespace spillway {
namespace {

std::string RandomLetters(Random& random, size_t size) {
  std::string letters(size, 'a');
  for (char& letter : letters) letter = "ab"[random.Below(2)];
  return letters;
}

}  // namespace

TEST_CASE("The differences of two strings turn one into the other") {
  Random random(4);
  for (int round = 0; round < 1000; ++round) {
    const std::string before = RandomLetters(random, random.Below(400));
    std::string after = before + RandomLetters(random, random.Below(2) * random.Below(100));
    for (size_t n = random.Below(4); n > 0 && !after.empty(); --n) {
      after[random.Below(after.size())] ^= 1;
    }
    std::string patched = before;
    ForEachDifference(before, after, [&](size_t offset, std::string_view bytes) {
      const size_t last = offset + bytes.size() - 1;
      REQUIRE((offset >= before.size() || before[offset] != bytes.front()));
      REQUIRE((last >= before.size() || before[last] != bytes.back()));
      patched.replace(offset, bytes.size(), bytes);
    });
    REQUIRE(patched == after);
  }
}

}  // namespace spillway
