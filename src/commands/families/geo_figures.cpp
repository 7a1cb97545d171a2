#include "commands/families/geo_figures.h"

#include <cmath>

#include "types/geo/grid.h"

namespace spillway {

absl::StatusOr<GeoPoint> TakeGeoPoint(ArgumentReader& words) {
  GeoPoint point;
  ASSIGN_OR_RETURN(point.longitude, DoubleArgument(words.Next()));
  ASSIGN_OR_RETURN(point.latitude, DoubleArgument(words.Next()));
  if (IsOnMap(point)) return point;
  return Error("ERR invalid longitude,latitude pair {:f},{:f}", point.longitude, point.latitude);
}

absl::StatusOr<double> MetersPerUnit(std::string_view unit) {
  if (EqualsIgnoreCase(unit, "m")) return 1.0;
  if (EqualsIgnoreCase(unit, "km")) return 1000.0;
  if (EqualsIgnoreCase(unit, "ft")) return 0.3048;
  if (EqualsIgnoreCase(unit, "mi")) return 1609.34;  // Redis's mile; the true one is 4 mm longer
  return Error("ERR unsupported unit provided. please use M, KM, FT, MI");
}

Replied WriteGeoPoint(ReplyWriter& reply, GeoPoint point) {
  reply.Array(2);
  reply.Double(point.longitude);
  return reply.Double(point.latitude);
}

Replied WriteGeoDistance(ReplyWriter& reply, double distance) {
  constexpr int kScale = 10'000;
  const int64_t scaled = std::llrint(distance * kScale);
  return reply.Bulk(fmt::format("{}.{:04}", scaled / kScale, scaled % kScale));
}

}  // namespace spillway
