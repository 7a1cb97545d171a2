#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <absl/container/inlined_vector.h>

#include "types/geo/grid.h"
#include "types/geo/sphere.h"
#include "types/sorted_set/sorted_set.h"

namespace spillway {

using GeoCells = absl::InlinedVector<GeoCell, 9>;

// A few distinct cells that hold every point of the shape: the one at the center, which must be on
// the map, and some of its neighbors.
GeoCells CellsCovering(GeoPoint center, const GeoShape& shape);

struct GeoMatch {
  std::string member;
  double score;
  double meters;  // from the center
};

// Which matches to return, and how.
struct GeoSelection {
  // The order by distance. If none is given, a search that must pick the nearest members returns
  // those first.
  std::optional<SortOrder> order;
  std::optional<size_t> count;
  // Take the first `count` that are found, instead of the first in order.
  bool any = false;
};

// The members within a shape. The center of a circle or a box must be on the map.
std::vector<GeoMatch> SearchArea(const SortedSet& set, GeoPoint center, const GeoShape& shape,
                                 const GeoSelection& selection);

}  // namespace spillway
