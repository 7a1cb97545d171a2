#include "types/geo/sphere.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace spillway {
namespace {

// The Earth's radius as Redis has it, so that distances agree.
constexpr double kEarthRadius = 6372797.560856;
constexpr double kRadiansPerDegree = std::numbers::pi / 180;

double Radians(double degrees) { return degrees * kRadiansPerDegree; }

// Counts the edges that lie east of the point, on its parallel.
bool IsInsidePolygon(std::span<const GeoPoint> vertices, GeoPoint point) {
  bool inside = false;
  GeoPoint from = vertices.back();
  for (const GeoPoint to : vertices) {
    if ((from.latitude > point.latitude) != (to.latitude > point.latitude)) {
      const double share = (point.latitude - from.latitude) / (to.latitude - from.latitude);
      if (point.longitude < std::lerp(from.longitude, to.longitude, share)) inside = !inside;
    }
    from = to;
  }
  return inside;
}

}  // namespace

GeoPoint CenterOf(std::span<const GeoPoint> points) {
  double x = 0;
  double y = 0;
  double z = 0;
  for (const auto& [longitude, latitude] : points) {
    x += std::cos(Radians(latitude)) * std::cos(Radians(longitude));
    y += std::cos(Radians(latitude)) * std::sin(Radians(longitude));
    z += std::sin(Radians(latitude));
  }
  return {std::atan2(y, x) / kRadiansPerDegree,
          std::atan2(z, std::hypot(x, y)) / kRadiansPerDegree};
}

double MetersBetween(GeoPoint from, GeoPoint to) {
  const double rise = Radians(to.latitude) - Radians(from.latitude);
  const double across = std::sin((Radians(to.longitude) - Radians(from.longitude)) / 2);
  if (across == 0) return kEarthRadius * std::abs(rise);
  const double along = std::sin(rise / 2);
  const double narrowing = std::cos(Radians(from.latitude)) * std::cos(Radians(to.latitude));
  const double haversine = along * along + narrowing * across * across;
  // Between antipodes, rounding can carry it past 1.
  return 2 * kEarthRadius * std::asin(std::min(std::sqrt(haversine), 1.0));
}

bool GeoShape::Contains(GeoPoint center, GeoPoint point) const {
  if (!vertices_.empty()) return IsInsidePolygon(vertices_, point);
  if (round_) return MetersBetween(center, point) <= half_width_;
  const GeoPoint corner{center.longitude, point.latitude};
  return MetersBetween(center, corner) <= half_height_ &&
         MetersBetween(corner, point) <= half_width_;
}

double GeoShape::reach() const {
  return round_ ? half_width_ : std::hypot(half_width_, half_height_);
}

GeoPoint GeoShape::Spread(GeoPoint center) const {
  if (!vertices_.empty()) {
    GeoPoint spread;
    for (const auto& [longitude, latitude] : vertices_) {
      spread.longitude =
          std::clamp(std::abs(longitude - center.longitude), spread.longitude, 180.0);
      spread.latitude = std::max(std::abs(latitude - center.latitude), spread.latitude);
    }
    return spread;
  }
  const double latitude = half_height_ / kEarthRadius / kRadiansPerDegree;
  // The width spans the most longitude on the parallel that is nearest to a pole.
  const double nearest_pole = std::min(std::abs(center.latitude) + latitude, 90.0);
  const double half_arc = std::min(half_width_ / kEarthRadius, std::numbers::pi) / 2;
  const double sine = std::sin(half_arc) / std::cos(Radians(nearest_pole));
  return {sine < 1 ? 2 * std::asin(sine) / kRadiansPerDegree : 180, latitude};
}

}  // namespace spillway
