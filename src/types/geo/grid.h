#pragma once

#include <cstdint>
#include <string>

#include "types/geo/sphere.h"

// How a position becomes a sorted set's score. The map is halved 26 times each way, and the score
// interleaves the bits of a cell's column and row. So the cells of any coarser level, which is
// halved fewer times, are each one range of scores.

namespace spillway {

inline constexpr int kFinestGeoLevel = 26;
// The map is the square of the Web Mercator projection, which leaves out the poles.
inline constexpr double kMaxLongitude = 180;
inline constexpr double kMaxLatitude = 85.05112878;

bool IsOnMap(GeoPoint point);

// A cell of the grid. Columns and rows count from the south-west. The map's east and north edges
// fall in a column and a row of their own, numbered 2^level.
struct GeoCell {
  // The cell's scores start at the first of these two, and end just before the second.
  double first_score() const;
  double end_score() const;

  bool operator==(const GeoCell&) const = default;

  uint32_t column;
  uint32_t row;
  int level;
};

// The point must be on the map.
double ScoreOfPoint(GeoPoint point);
// The middle of the score's cell. ZADD can store any score, and each gives some point on the map.
GeoPoint PointOfScore(double score);

// The standard Geohash, whose grid reaches the poles. It has 11 digits, of which the last is 0.
std::string GeohashOf(GeoPoint point);

}  // namespace spillway
