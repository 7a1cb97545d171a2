#pragma once

#include "harness/reply.h"

namespace spillway::compat {

// How much of a reply two correct servers agree on. Errors are always compared exactly.
struct Comparison {
  // Applied to both replies first, to remove what is free to differ.
  void (*normalize)(Reply&) = nullptr;
  // How far numbers may differ, as a fraction of the larger.
  double tolerance = 0;
};

void SortElements(Reply& reply);
// For a map, a flat array of names and values, or an array of two-element arrays.
void SortPairs(Reply& reply);
// Cursors and the size of a step are each server's own, but one large step gives everything.
void SortScanned(Reply& reply);
void SortScannedPairs(Reply& reply);
// Leaves only types and the lengths of aggregates.
void KeepShape(Reply& reply);

inline constexpr Comparison kExact = {};
inline constexpr Comparison kUnordered = {SortElements};
inline constexpr Comparison kUnorderedPairs = {SortPairs};
inline constexpr Comparison kUnorderedScan = {SortScanned};
inline constexpr Comparison kUnorderedScanPairs = {SortScannedPairs};
inline constexpr Comparison kShape = {KeepShape};
constexpr Comparison Within(double tolerance) { return {nullptr, tolerance}; }
// The two servers run a command at slightly different times. These allow for a minute or two.
inline constexpr Comparison kSameExpiryTime = Within(5e-8);
inline constexpr Comparison kSameTimeToLive = Within(1e-4);

bool Agree(Reply actual, Reply expected, const Comparison& comparison);

}  // namespace spillway::compat
