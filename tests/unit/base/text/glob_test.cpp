#include "base/text/glob.h"

#include <random>
#include <string>

#include <catch2/catch.hpp>

namespace spillway {

TEST_CASE("glob patterns match as in Redis") {
  CHECK(GlobMatch("", ""));
  CHECK_FALSE(GlobMatch("*", ""));
  CHECK(GlobMatch("h?llo", "hello"));
  CHECK(GlobMatch("h*l*o", "heeello"));
  CHECK(GlobMatch("h[a-e]llo", "hello"));
  CHECK(GlobMatch("h[e-a]llo", "hello"));
  CHECK(GlobMatch("a\\*", "a*"));
  CHECK(GlobMatch("[\\]]", "]"));
  CHECK(GlobMatch("a[bc", "ab"));
  CHECK_FALSE(GlobMatch("h[^e]llo", "hello"));
  CHECK_FALSE(GlobMatch("a\\*", "ab"));
  CHECK_FALSE(GlobMatch("a*b", "abc"));
  CHECK_FALSE(GlobMatch("?", ""));
}

TEST_CASE("many stars do not make matching exponential") {
  std::string pattern;
  for (int i = 0; i < 200; ++i) pattern += "a*";
  CHECK_FALSE(GlobMatch(pattern + "b", std::string(5000, 'a')));
}

TEST_CASE("a long pattern, which is prepared, matches what a short one does") {
  std::mt19937 random(1);
  const auto some_of = [&](std::string_view letters) {
    std::string text(random() % 8, ' ');
    for (char& c : text) c = letters[random() % letters.size()];
    return text;
  };
  const std::string prefix(65, 'p');
  for (int round = 0; round < 100'000; ++round) {
    const std::string pattern = some_of("aab**??[[]^-\\\xe9");
    const std::string text = some_of("aaab]-\\\xe9");
    CAPTURE(pattern, text);
    REQUIRE(Glob(prefix + pattern).Matches(prefix + text) == GlobMatch("p" + pattern, "p" + text));
  }
  CHECK_FALSE(Glob(std::string(100, '*')).Matches(""));
}

TEST_CASE("a long stretch between stars is found wherever it is") {
  const size_t size = GENERATE(64, 65, 127, 128, 129, 300);
  const std::string pattern = "*[^b]" + std::string(size - 2, '?') + "b*c";
  const Glob glob(pattern);
  for (size_t before = 0; before < size + 70; ++before) {
    CAPTURE(size, before);
    REQUIRE(glob.Matches(std::string(before, 'a') + "baac") == (before + 1 >= size));
  }
  CHECK_FALSE(glob.Matches(std::string(1000, 'b') + "c"));
}

}  // namespace spillway
