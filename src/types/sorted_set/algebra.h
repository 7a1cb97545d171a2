#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "types/value.h"

// Union, intersection and difference of sorted sets.

namespace spillway {

struct WeightedSet {
  // A SortedSet, a Set, whose members all score 1, or null for an empty one.
  const Value* value = nullptr;
  double weight = 1;
};

// How the scores that a member has in several sets become one. kCount adds up the weights of those
// sets, whatever the scores.
enum class Aggregate : uint8_t { kSum, kMin, kMax, kCount };

struct ScoredMember {
  double score;
  std::string member;
};

// The functions below take at least one set, and return members in the order of a sorted set. A
// score that would be NaN, as from adding opposite infinities, is 0.
std::vector<ScoredMember> WeightedUnion(std::vector<WeightedSet> sets, Aggregate aggregate);
std::vector<ScoredMember> WeightedIntersection(std::vector<WeightedSet> sets, Aggregate aggregate);
// The members of the first set that are in no other, with their scores.
std::vector<ScoredMember> ScoredDifference(const std::vector<WeightedSet>& sets);

// Counts the members that all the sets have, and stops at `most`.
size_t CountCommonMembers(std::vector<WeightedSet> sets, size_t most);

}  // namespace spillway
