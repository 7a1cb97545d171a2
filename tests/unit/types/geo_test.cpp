#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "base/random.h"
#include "types/geo/grid.h"
#include "types/geo/search.h"

namespace spillway {
namespace {

constexpr GeoPoint kLisbon{-9.139337, 38.722252};
constexpr GeoPoint kSydney{151.209296, -33.86882};

double UniformBetween(Random& random, double low, double high) {
  return low + (high - low) * std::ldexp(static_cast<double>(random.Below(1ULL << 53)), -53);
}

// Often on an edge of the map or on a line between its largest cells, or very near one.
double AwkwardDegrees(Random& random, double limit) {
  if (random.Below(2) == 0) return UniformBetween(random, -limit, limit);
  const double line = limit * (static_cast<double>(random.Below(3)) - 1);
  const double offset = UniformBetween(random, -1, 1) * std::pow(10, UniformBetween(random, -7, 1));
  return std::clamp(line + offset, -limit, limit);
}

GeoPoint AwkwardPoint(Random& random) {
  return {AwkwardDegrees(random, kMaxLongitude), AwkwardDegrees(random, kMaxLatitude)};
}

GeoShape ShapeOfAnySize(Random& random) {
  const auto length = [&] { return std::pow(10, UniformBetween(random, -1, 8)); };
  return random.Below(2) == 0 ? GeoShape::Circle(length()) : GeoShape::Box(length(), length());
}

std::vector<std::string> NamesOfMatches(const std::vector<GeoMatch>& matches) {
  std::vector<std::string> names(matches.size());
  std::ranges::transform(matches, names.begin(), &GeoMatch::member);
  return names;
}

TEST_CASE("Scores, positions and distances are those of Redis") {
  CHECK(ScoreOfPoint(kLisbon) == 1966377783324484);
  const GeoPoint lisbon = PointOfScore(ScoreOfPoint(kLisbon));
  CHECK(lisbon.longitude == -9.13933485746383667);
  CHECK(lisbon.latitude == 38.72225204386871411);
  CHECK(GeohashOf(lisbon) == "eycs210vqn0");
  CHECK(MetersBetween(lisbon, PointOfScore(ScoreOfPoint(kSydney))) ==
        Approx(18182457.2990).epsilon(0).margin(1e-4));
}

TEST_CASE("A score keeps a position to within half a meter") {
  Random random(1);
  for (int i = 0; i < 2000; ++i) {
    const GeoPoint point = AwkwardPoint(random);
    const double score = ScoreOfPoint(point);
    REQUIRE(MetersBetween(point, PointOfScore(score)) < 0.5);
    REQUIRE(ScoreOfPoint(PointOfScore(score)) == score);
  }
}

TEST_CASE("Any score is a position on the map") {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  for (const double score : {-kInfinity, -1e30, -1.0, 0.5, 0x1p52, 0x1p63, 0x1p64, kInfinity}) {
    CHECK(IsOnMap(PointOfScore(score)));
  }
}

TEST_CASE("Antipodes are half the globe apart") {
  for (int latitude = 0; latitude < 85; ++latitude) {
    REQUIRE(MetersBetween({-30, latitude + 0.1}, {150, -latitude - 0.1}) == Approx(20'020'734));
  }
}

TEST_CASE("A box spans more longitude nearer to the pole") {
  const GeoShape box = GeoShape::Box(200'000, 2'400'000);
  CHECK(box.Contains({0, 60}, {2, 70}));
  CHECK_FALSE(box.Contains({0, 60}, {2, 50}));
  CHECK_FALSE(box.Contains({0, 60}, {0, 71}));
}

TEST_CASE("A small shape is covered by small cells") {
  const GeoCells cells = CellsCovering(kLisbon, GeoShape::Circle(100));
  REQUIRE_FALSE(cells.empty());
  CHECK(cells.front().level == 17);
  CHECK(cells.front().first_score() <= ScoreOfPoint(kLisbon));
  CHECK(cells.front().end_score() > ScoreOfPoint(kLisbon));
}

TEST_CASE("A search finds just what testing every member finds") {
  Random random(2);
  const PackingLimits limits;
  SortedSet set;
  for (int i = 0; i < 600; ++i) {
    set.Add(std::to_string(i), ScoreOfPoint(AwkwardPoint(random)), {}, {limits});
  }
  for (int round = 0; round < 1500; ++round) {
    const GeoPoint center = AwkwardPoint(random);
    const GeoShape shape = ShapeOfAnySize(random);
    std::vector<std::string> expected;
    set.ForEach([&](std::string_view member, double score) {
      if (shape.Contains(center, PointOfScore(score))) expected.emplace_back(member);
    });
    std::vector<std::string> found = NamesOfMatches(SearchArea(set, center, shape, {}));
    std::ranges::sort(expected);
    std::ranges::sort(found);
    CAPTURE(round, center.longitude, center.latitude);
    REQUIRE(found == expected);
  }
}

TEST_CASE("A search picks the nearest, the farthest, or any") {
  const PackingLimits limits;
  SortedSet set;
  set.Add("far", ScoreOfPoint({10.1, 20}), {}, {limits});
  set.Add("middle", ScoreOfPoint({10.2, 20}), {}, {limits});
  set.Add("near", ScoreOfPoint({10.3, 20}), {}, {limits});
  const auto search = [&](const GeoSelection& selection) {
    return NamesOfMatches(SearchArea(set, {10.4, 20}, GeoShape::Circle(1e6), selection));
  };
  using Names = std::vector<std::string>;
  CHECK(search({.count = 2}) == Names{"near", "middle"});
  CHECK(search({.order = SortOrder::kDescending, .count = 1}) == Names{"far"});
  CHECK(search({.count = 2, .any = true}) == Names{"far", "middle"});
  CHECK(search({.order = SortOrder::kAscending, .count = 2, .any = true}) ==
        Names{"middle", "far"});
}

}  // namespace
}  // namespace spillway
