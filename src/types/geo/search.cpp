#include "types/geo/search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <string_view>
#include <tuple>
#include <utility>

#include "types/geo/grid.h"

namespace spillway {
namespace {

// Clients come to rely on the order of unsorted results. These two give the order that Redis has at
// middle latitudes: the first sets the size of the cells, and the second, in steps east and north,
// their sequence.
constexpr double kHalfMapWidthInMeters = 20'037'726;
constexpr std::array<std::pair<int, int>, 9> kNeighborSteps = {
    {{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}}};

// The columns or rows that a shape touches. They may lie beyond the map, on either side.
struct CellSpan {
  CellSpan(double center, double spread, double limit, int level) {
    // This margin is far more than any rounding error, and far less than a cell.
    constexpr double kMargin = 1e-9;
    const auto cell_at = [&](double degrees) {
      return static_cast<int64_t>(std::floor(std::ldexp((degrees + limit) / (2 * limit), level)));
    };
    first = cell_at(center - spread - kMargin);
    middle = std::min(cell_at(center), (int64_t{1} << level) - 1);
    last = cell_at(center + spread + kMargin);
  }

  bool within_neighbors() const { return first >= middle - 1 && last <= middle + 1; }
  bool has(int step) const { return middle + step >= first && middle + step <= last; }

  int64_t first;
  int64_t middle;
  int64_t last;
};

// Includes the cells of the map's east and north edges, if the shape borders on them.
void AddGeoCell(GeoCell cell, GeoCells& cells) {
  if (std::ranges::find(cells, cell) != cells.end()) return;
  const uint32_t last = (1U << cell.level) - 1;
  cells.push_back(cell);
  if (cell.column == last) cells.push_back({last + 1, cell.row, cell.level});
  if (cell.row == last) cells.push_back({cell.column, last + 1, cell.level});
  if (cell.column == last && cell.row == last) cells.push_back({last + 1, last + 1, cell.level});
}

GeoCells CellsWithin(const CellSpan& columns, const CellSpan& rows, int level) {
  const int64_t side = int64_t{1} << level;
  GeoCells cells;
  for (const auto& [east, north] : kNeighborSteps) {
    const int64_t row = rows.middle + north;
    if (!columns.has(east) || !rows.has(north) || row < 0 || row >= side) continue;
    const int64_t column = (columns.middle + east + side) % side;
    AddGeoCell({static_cast<uint32_t>(column), static_cast<uint32_t>(row), level}, cells);
  }
  return cells;
}

std::vector<GeoMatch> FirstMatches(const SortedSet& set, GeoPoint center, const GeoShape& shape,
                                   size_t most) {
  std::vector<GeoMatch> matches;
  const auto consider = [&](std::string_view member, double score) {
    const GeoPoint point = PointOfScore(score);
    if (matches.size() == most || !shape.Contains(center, point)) return;
    matches.push_back({std::string(member), score, MetersBetween(center, point)});
  };
  // A visit cannot be broken off, so a cell is read in batches.
  constexpr size_t kBatch = 128;
  // The center of a polygon can lie nearer to a pole than the map reaches.
  const GeoPoint on_map{center.longitude, std::clamp(center.latitude, -kMaxLatitude, kMaxLatitude)};
  for (const GeoCell& cell : CellsCovering(on_map, shape)) {
    const RankRange ranks = set.Ranks(ScoreCut{cell.first_score()}, ScoreCut{cell.end_score()});
    for (size_t done = 0; done < ranks.count && matches.size() < most; done += kBatch) {
      set.ForEach({ranks.first + done, std::min(kBatch, ranks.count - done)}, SortOrder::kAscending,
                  consider);
    }
  }
  return matches;
}

}  // namespace

GeoCells CellsCovering(GeoPoint center, const GeoShape& shape) {
  int level = kFinestGeoLevel;
  const double reach = shape.reach();
  while (level > 1 && std::ldexp(reach, level) >= kHalfMapWidthInMeters) --level;

  const GeoPoint spread = shape.Spread(center);
  for (;; --level) {
    const CellSpan columns(center.longitude, spread.longitude, kMaxLongitude, level);
    const CellSpan rows(center.latitude, std::min(spread.latitude, 180.0), kMaxLatitude, level);
    // At level 1, any cell's neighbors are the rest of the map.
    if (level == 1 || (columns.within_neighbors() && rows.within_neighbors())) {
      return CellsWithin(columns, rows, level);
    }
  }
}

std::vector<GeoMatch> SearchArea(const SortedSet& set, GeoPoint center, const GeoShape& shape,
                                 const GeoSelection& selection) {
  const size_t count = selection.count.value_or(SIZE_MAX);
  std::vector<GeoMatch> matches =
      FirstMatches(set, center, shape, selection.any ? count : SIZE_MAX);
  if (!selection.order && (selection.any || !selection.count)) return matches;

  const bool descending = selection.order == SortOrder::kDescending;
  const auto precedes = [&](const GeoMatch& a, const GeoMatch& b) {
    if (a.meters != b.meters) return (a.meters < b.meters) != descending;
    return std::tie(a.score, a.member) < std::tie(b.score, b.member);
  };
  if (count < matches.size()) {
    std::ranges::nth_element(matches, matches.begin() + static_cast<ptrdiff_t>(count), precedes);
    matches.resize(count);
  }
  std::ranges::sort(matches, precedes);
  return matches;
}

}  // namespace spillway
