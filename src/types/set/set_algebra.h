#pragma once

#include <cstddef>
#include <vector>

#include "types/set/set.h"

namespace spillway {

// The sets to combine, at least one. A null pointer stands for an empty set.
using SetOperands = std::vector<const Set*>;

// Visits the members that all the sets have, in the order of the smallest set.
void IntersectSets(SetOperands sets, MemberVisitor visit);
// Counts the members that all the sets have, and stops at `most`.
size_t CountIntersection(SetOperands sets, size_t most);

// Visits the members of each set in turn, so a member that several have is visited again.
void UniteSets(SetOperands sets, MemberVisitor visit);

// Visits the members of the first set that none of the others has.
void SubtractSets(SetOperands sets, MemberVisitor visit);

}  // namespace spillway
