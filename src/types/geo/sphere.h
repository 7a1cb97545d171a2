#pragma once

#include <span>
#include <utility>
#include <vector>

// Distances and areas on a spherical Earth. Lengths are in meters, and angles in degrees.

namespace spillway {

struct GeoPoint {
  double longitude = 0;
  double latitude = 0;
};

// The distance along the great circle.
double MetersBetween(GeoPoint from, GeoPoint to);

// The point of the surface above the points' center of mass.
GeoPoint CenterOf(std::span<const GeoPoint> points);

// A circle or a box around a center that is given separately, or a polygon.
class GeoShape {
 public:
  static GeoShape Circle(double radius) { return {radius, radius, /*round=*/true}; }
  // A box contains what lies within half the width of the center's meridian, measured at that
  // point's own latitude. So it spans more longitude on the side nearer to a pole.
  static GeoShape Box(double width, double height) {
    return {width / 2, height / 2, /*round=*/false};
  }
  // A polygon's edges are straight on a map of longitude against latitude, so none crosses the date
  // line. Where they cross each other, the even-odd rule says what is inside.
  static GeoShape Polygon(std::vector<GeoPoint> vertices) {
    GeoShape shape(0, 0, /*round=*/false);
    shape.vertices_ = std::move(vertices);
    return shape;
  }

  bool Contains(GeoPoint center, GeoPoint point) const;

  // The radius, or half of the diagonal. A polygon has none.
  double reach() const;
  // No point of the shape differs from the center by more than these. The longitude is at most 180.
  GeoPoint Spread(GeoPoint center) const;

 private:
  GeoShape(double half_width, double half_height, bool round)
      : half_width_(half_width), half_height_(half_height), round_(round) {}

  double half_width_;
  double half_height_;
  bool round_;
  std::vector<GeoPoint> vertices_;
};

}  // namespace spillway
