#include "types/geo/search.h"

#include <algorithm>
#include <string_view>
#include <tuple>

#include "types/geo/cover.h"
#include "types/geo/grid.h"

namespace spillway {
namespace {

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
