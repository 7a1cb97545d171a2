#include <limits>
#include <string>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "types/set/set.h"
#include "types/sorted_set/algebra.h"
#include "types/sorted_set/sorted_set.h"

namespace spillway {
namespace {

std::string PrintScored(const std::vector<ScoredMember>& members) {
  std::string text;
  for (const auto& [score, member] : members) text += fmt::format("{}={} ", member, score);
  return text;
}

TEST_CASE("Sorted sets and plain sets are combined by weight") {
  PackingLimits limits;
  limits.zset_max_listpack_entries = GENERATE(0, 128);
  const EditContext context{limits, Journal()};
  SortedSet sorted;
  sorted.Add("a", 1, {}, context);
  sorted.Add("b", 5, {}, context);
  sorted.Add("top", std::numeric_limits<double>::infinity(), {}, context);
  Set plain;
  for (const std::string_view member : {"b", "c"}) plain.Add(member, context);

  CHECK(PrintScored(WeightedUnion({{&sorted, 2}, {&plain, 3}, {}}, Aggregate::kSum)) ==
        "a=2 c=3 b=13 top=inf ");
  CHECK(PrintScored(WeightedUnion({{&sorted}, {&sorted, -1}}, Aggregate::kSum)) ==
        "a=0 b=0 top=0 ");
  CHECK(PrintScored(WeightedUnion({{&sorted, 0}}, Aggregate::kMax)) == "a=0 b=0 top=0 ");
  CHECK(PrintScored(WeightedIntersection({{&sorted}, {&plain}}, Aggregate::kMin)) == "b=1 ");
  CHECK(PrintScored(WeightedIntersection({{&sorted}, {&plain}}, Aggregate::kMax)) == "b=5 ");
  CHECK(WeightedIntersection({{&sorted}, {}}, Aggregate::kSum).empty());
  CHECK(PrintScored(ScoredDifference({{&sorted}, {&plain}})) == "a=1 top=inf ");
  CHECK(PrintScored(ScoredDifference({{&plain}, {}, {&sorted}})) == "c=1 ");
  CHECK(ScoredDifference({{&sorted}, {&plain}, {&sorted}}).empty());
  CHECK(PrintScored(ScoredDifference({{&plain}, {&sorted}, {&sorted}, {}, {}})) == "c=1 ");
  CHECK(CountCommonMembers({{&sorted}, {&plain}}, 9) == 1);
  CHECK(CountCommonMembers({{&sorted}, {&sorted}}, 2) == 2);
}

}  // namespace
}  // namespace spillway
