// Positions and lengths, as the geo commands read and print them.

#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/status.h"
#include "command/arguments.h"
#include "resp/reply_writer.h"
#include "resp/request_parser.h"
#include "types/geo/search.h"
#include "types/geo/sphere.h"

namespace spillway {

// Reads "longitude latitude", which must be on the map.
absl::StatusOr<GeoPoint> TakeGeoPoint(ArgumentReader& words);
absl::StatusOr<double> MetersPerUnit(std::string_view unit);

Replied WriteGeoPoint(ReplyWriter& reply, GeoPoint point);
// Writes a distance as a string with four decimals, in RESP3 too.
Replied WriteGeoDistance(ReplyWriter& reply, double distance);

// How the commands that search an area differ.
struct GeoDialect {
  enum class Area : uint8_t {
    kAroundPoint,   // GEORADIUS
    kAroundMember,  // GEORADIUSBYMEMBER
    kInOptions,     // GEOSEARCH
  };

  // True for GEOSEARCHSTORE, which names its destination before the set to search.
  bool always_stores() const { return area == Area::kInOptions && may_store; }
  size_t source_index() const { return always_stores() ? 2 : 1; }

  Area area;
  bool may_store;
};

// What one search asks for: where, how many, and what to do with the members found.
struct GeoQuery {
  // Takes all of a command's words. `set` is the one to search, or null if its key is absent; the
  // center and the shape then mean nothing.
  static absl::StatusOr<GeoQuery> Parse(Args args, GeoDialect dialect, const SortedSet* set);

  size_t detail_count() const { return int{with_distance} + int{with_score} + int{with_point}; }

  GeoPoint center;
  GeoShape shape = GeoShape::Circle(0);
  double meters_per_unit = 1;
  GeoSelection selection;

  bool with_distance = false;
  bool with_score = false;
  bool with_point = false;

  std::optional<std::string_view> destination;
  bool stores_distances = false;
};

}  // namespace spillway
