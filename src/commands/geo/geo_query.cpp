#include "commands/geo/geo_query.h"

#include <cmath>
#include <utility>
#include <vector>

#include "command/arguments.h"
#include "types/geo/grid.h"

namespace spillway {
namespace {

// Parses a search command. Arguments are validated in order, since Redis reports the first error in
// that order.
class GeoQueryParser {
 public:
  GeoQueryParser(Args args, GeoDialect dialect, const SortedSet* set)
      : name_(args[0]), words_(args.subspan(1)), dialect_(dialect), set_(set) {}

  absl::StatusOr<GeoQuery> Parse() {
    RETURN_IF_ERROR(TakeLeadingWords());
    while (!words_.done()) {
      if (!TakeFlag() && !TakeStoreOption()) RETURN_IF_ERROR(TakeOptionWithValues());
    }
    RETURN_IF_ERROR(CheckCombination());
    return query_;
  }

 private:
  using enum GeoDialect::Area;

  absl::Status TakeLeadingWords() {
    if (dialect_.always_stores()) query_.destination = words_.Next();
    words_.Next();  // the source
    if (dialect_.area == kInOptions) return absl::OkStatus();
    RETURN_IF_ERROR(dialect_.area == kAroundPoint ? TakeCenterPoint() : TakeCenterMember());
    if (dialect_.area == kAroundPoint || set_ != nullptr) return TakeCircle();
    // Without a set to find the member in, Redis does not look at the radius and its unit.
    words_.Next();
    words_.Next();
    return absl::OkStatus();
  }

  bool TakeFlag() {
    if (words_.Take("withdist")) {
      query_.with_distance = true;
    } else if (words_.Take("withhash")) {
      query_.with_score = true;
    } else if (words_.Take("withcoord")) {
      query_.with_point = true;
    } else if (words_.Take("any")) {
      query_.selection.any = true;
    } else if (words_.Take("asc")) {
      query_.selection.order = SortOrder::kAscending;
    } else if (words_.Take("desc")) {
      query_.selection.order = SortOrder::kDescending;
    } else {
      return false;
    }
    return true;
  }

  bool TakeStoreOption() {
    if (!dialect_.may_store) return false;
    if (dialect_.always_stores()) {
      if (!words_.Take("storedist")) return false;
      query_.stores_distances = true;
      return true;
    }
    const bool distances = words_.Take("storedist", 1);
    if (!distances && !words_.Take("store", 1)) return false;
    query_.stores_distances = distances;
    query_.destination = words_.Next();
    return true;
  }

  absl::Status TakeOptionWithValues() {
    if (words_.Take("count", 1)) {
      ASSIGN_OR_RETURN(const int64_t count, IntegerArgument(words_.Next()));
      if (count <= 0) return Error("ERR COUNT must be > 0");
      query_.selection.count = count;
      return absl::OkStatus();
    }
    if (dialect_.area != kInOptions) return SyntaxError();
    if (!has_point_ && !has_member_ && !has_circle_ && !has_box_ && words_.Take("bypolygon", 2)) {
      return TakePolygon();
    }
    if (has_polygon_) return SyntaxError();
    if (!has_point_ && words_.Take("frommember", 1)) return TakeCenterMember();
    if (!has_member_ && words_.Take("fromlonlat", 2)) return TakeCenterPoint();
    if (!has_box_ && words_.Take("byradius", 2)) return TakeCircle();
    if (!has_circle_ && words_.Take("bybox", 3)) return TakeBox();
    return SyntaxError();
  }

  absl::Status TakeCenterPoint() {
    has_point_ = true;
    ASSIGN_OR_RETURN(query_.center, TakeGeoPoint(words_));
    return absl::OkStatus();
  }

  absl::Status TakeCenterMember() {
    has_member_ = true;
    const std::string_view member = words_.Next();
    if (set_ == nullptr) return absl::OkStatus();
    const std::optional<double> score = set_->Score(member);
    if (!score) return Error("ERR could not decode requested zset member");
    query_.center = PointOfScore(*score);
    return absl::OkStatus();
  }

  absl::Status TakeCircle() {
    has_circle_ = true;
    ASSIGN_OR_RETURN(const double radius, DoubleArgument(words_.Next(), "ERR need numeric radius"));
    if (radius < 0) return Error("ERR radius cannot be negative");
    ASSIGN_OR_RETURN(query_.meters_per_unit, MetersPerUnit(words_.Next()));
    query_.shape = GeoShape::Circle(radius * query_.meters_per_unit);
    return absl::OkStatus();
  }

  absl::Status TakeBox() {
    has_box_ = true;
    ASSIGN_OR_RETURN(const double width, DoubleArgument(words_.Next(), "ERR need numeric width"));
    ASSIGN_OR_RETURN(const double height, DoubleArgument(words_.Next(), "ERR need numeric height"));
    if (width < 0 || height < 0) return Error("ERR height or width cannot be negative");
    ASSIGN_OR_RETURN(query_.meters_per_unit, MetersPerUnit(words_.Next()));
    query_.shape = GeoShape::Box(width * query_.meters_per_unit, height * query_.meters_per_unit);
    return absl::OkStatus();
  }

  absl::Status TakePolygon() {
    has_polygon_ = true;
    ASSIGN_OR_RETURN(const int64_t count, IntegerInRange(words_.Next(), INT32_MIN, INT32_MAX,
                                                         "ERR invalid number of vertices"));
    if (count < 3 || count > std::ssize(words_.rest()) / 2) {
      return Error("ERR GEOSEARCH BYPOLYGON must have at least 3 vertices");
    }
    std::vector<GeoPoint> vertices(count);
    for (GeoPoint& vertex : vertices) {
      ASSIGN_OR_RETURN(vertex, TakeGeoPoint(words_));
    }
    query_.center = CenterOf(vertices);
    query_.shape = GeoShape::Polygon(std::move(vertices));
    return absl::OkStatus();
  }

  absl::Status CheckCombination() const {
    if (query_.destination && query_.detail_count() > 0) {
      return Error("ERR {} is not compatible with WITHDIST, WITHHASH and WITHCOORD options",
                   dialect_.always_stores() ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS");
    }
    if (!has_point_ && !has_member_ && !has_polygon_) {
      return Error("ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for {}", name_);
    }
    if (dialect_.area == kInOptions && !has_circle_ && !has_box_ && !has_polygon_) {
      return Error("ERR exactly one of BYRADIUS and BYBOX can be specified for {}", name_);
    }
    if (query_.selection.any && !query_.selection.count) {
      return Error("ERR the ANY argument requires COUNT argument");
    }
    return absl::OkStatus();
  }

  std::string_view name_;
  ArgumentReader words_;
  GeoDialect dialect_;
  const SortedSet* set_;
  GeoQuery query_;
  bool has_point_ = false;
  bool has_member_ = false;
  bool has_circle_ = false;
  bool has_box_ = false;
  bool has_polygon_ = false;
};

}  // namespace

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

absl::StatusOr<GeoQuery> GeoQuery::Parse(Args args, GeoDialect dialect, const SortedSet* set) {
  return GeoQueryParser(args, dialect, set).Parse();
}

}  // namespace spillway
