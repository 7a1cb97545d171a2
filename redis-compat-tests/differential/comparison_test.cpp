// The differential test is only as strict as its comparisons, and as varied as its patterns.

#include "differential/comparison.h"

#include <set>

#include <catch2/catch.hpp>

#include "differential/grammar.h"
#include "harness/referees.h"

namespace spillway::compat {
namespace {

Reply ArrayOfStrings(const std::vector<std::string>& texts) {
  Reply array = {.type = '*'};
  for (const std::string& text : texts) array.elements.push_back({.type = '$', .text = text});
  return array;
}

std::set<Command> AllExpansions(std::string_view pattern) {
  Random random(1);
  std::set<Command> expansions;
  for (int i = 0; i < 200; ++i) expansions.insert(Expand(pattern, {{"side", "L|R"}}, random));
  return expansions;
}

TEST_CASE("A comparison forgives only what it names", "[differential][self]") {
  const Reply pairs = ArrayOfStrings({"a", "1", "b", "2"});
  CHECK_FALSE(Agree(pairs, ArrayOfStrings({"b", "2", "a", "1"}), kExact));
  CHECK(Agree(pairs, ArrayOfStrings({"b", "2", "a", "1"}), kUnorderedPairs));
  CHECK_FALSE(Agree(pairs, ArrayOfStrings({"a", "2", "b", "1"}), kUnorderedPairs));
  CHECK(Agree(pairs, ArrayOfStrings({"a", "2", "b", "1"}), kUnordered));
  CHECK_FALSE(Agree(pairs, ArrayOfStrings({"a", "1", "b", "1"}), kUnordered));
  CHECK(Agree(pairs, ArrayOfStrings({"w", "x", "y", "z"}), kShape));
  CHECK_FALSE(Agree(pairs, ArrayOfStrings({"a", "1"}), kShape));
  CHECK_FALSE(Agree({'-', false, "ERR a"}, {'-', false, "ERR b"}, kShape));
  CHECK_FALSE(Agree({'$', true}, {'$', false}, kShape));
  CHECK_FALSE(Agree({':', false, "1"}, {',', false, "1"}, Within(0.1)));
  CHECK_FALSE(Agree({'$', false, "1"}, {'$', false, "1.0"}, kExact));
  CHECK(Agree({':', false, "1000000"}, {':', false, "999999"}, kSameTimeToLive));
  CHECK_FALSE(Agree({':', false, "-1"}, {':', false, "-2"}, kSameTimeToLive));
}

TEST_CASE("A pattern gives all that it describes, and nothing else", "[differential][self]") {
  using Commands = std::set<Command>;
  CHECK(AllExpansions("A [<side>] ''") == Commands{{"A", ""}, {"A", "L", ""}, {"A", "R", ""}});
  CHECK(AllExpansions("'('<-1..0>|x y") == Commands{{"(-1"}, {"(0"}, {"x", "y"}});
  CHECK(AllExpansions("#k{1,2} w{=}") == Commands{{"1", "k", "w"}, {"2", "k", "k", "w", "w"}});
  CHECK_THROWS(AllExpansions("<misspelt>"));
}

TEST_CASE("The referees are Redis 8.8 and Valkey 9.1", "[referees]") {
  CHECK_THAT(Referees::Redis().Connect().Info("redis_version"), Catch::StartsWith("8.8."));
  CHECK_THAT(Referees::Valkey().Connect().Info("valkey_version"), Catch::StartsWith("9.1."));
}

}  // namespace
}  // namespace spillway::compat
