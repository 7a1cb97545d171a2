#include "types/set/set_algebra.h"

#include <algorithm>
#include <functional>
#include <span>
#include <string_view>
#include <utility>

#include <absl/container/flat_hash_set.h>

#include "base/text/hash.h"

namespace spillway {
namespace {

// Naming a large set many times must not multiply the work.
void DropEmptyAndRepeatedSets(SetOperands& sets) {
  absl::flat_hash_set<const Set*> seen;
  std::erase_if(sets, [&](const Set* set) { return set == nullptr || !seen.insert(set).second; });
}

// Finds the difference by looking each member of `first` up in the other sets.
void SubtractByProbing(const Set& first, SetOperands& others, MemberVisitor visit) {
  // The largest set is the likeliest to have the member, so it is searched first.
  std::ranges::sort(others, std::greater(), &Set::size);
  first.ForEach([&](std::string_view member) {
    const auto has_member = [member](const Set* other) { return other->Contains(member); };
    if (std::ranges::none_of(others, has_member)) visit(member);
  });
}

// Finds the difference by looking each member of the other sets up in `first`.
void SubtractByMarking(const Set& first, const SetOperands& others, MemberVisitor visit) {
  StringSet excluded;
  for (const Set* other : others) {
    other->ForEach([&](std::string_view member) {
      if (first.Contains(member)) excluded.emplace(member);
    });
  }
  first.ForEach([&](std::string_view member) {
    if (!excluded.contains(member)) visit(member);
  });
}

void VisitIntersection(SetOperands sets, size_t most, MemberVisitor visit) {
  if (std::ranges::count(sets, nullptr) > 0) return;
  DropEmptyAndRepeatedSets(sets);
  std::ranges::stable_sort(sets, std::less(), &Set::size);
  const auto others = std::span(sets).subspan(1);
  const auto visit_if_common = [&](std::string_view member) {
    const auto has_member = [member](const Set* other) { return other->Contains(member); };
    if (most == 0 || !std::ranges::all_of(others, has_member)) return;
    --most;
    visit(member);
  };
  // Unlike ForEach, a scan can stop early.
  uint64_t cursor = 0;
  do {
    cursor = sets.front()->Scan(cursor, visit_if_common);
  } while (cursor != 0 && most > 0);
}

}  // namespace

void IntersectSets(SetOperands sets, MemberVisitor visit) {
  VisitIntersection(std::move(sets), SIZE_MAX, visit);
}

size_t CountIntersection(SetOperands sets, size_t most) {
  size_t count = 0;
  VisitIntersection(std::move(sets), most, [&](std::string_view) { ++count; });
  return count;
}

void UniteSets(SetOperands sets, MemberVisitor visit) {
  DropEmptyAndRepeatedSets(sets);
  for (const Set* set : sets) set->ForEach(visit);
}

void SubtractSets(SetOperands sets, MemberVisitor visit) {
  const Set* const first = sets.front();
  if (first == nullptr || std::ranges::count(sets, first) > 1) return;
  sets.erase(sets.begin());
  DropEmptyAndRepeatedSets(sets);
  size_t other_members = 0;
  for (const Set* other : sets) other_members += other->size();
  // Probing allocates nothing and often ends early, so it wins unless it has far more to do.
  if (first->size() * sets.size() <= 2 * (first->size() + other_members)) {
    SubtractByProbing(*first, sets, visit);
  } else {
    SubtractByMarking(*first, sets, visit);
  }
}

}  // namespace spillway
