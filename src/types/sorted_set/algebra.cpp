#include "types/sorted_set/algebra.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

#include "base/text/hash.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"

namespace spillway {
namespace {

// Reads any WeightedSet as a sorted set, without its weight.
class ScoreSource {
 public:
  explicit ScoreSource(const WeightedSet& set) {
    if (set.value == nullptr) return;
    if (set.value->type() == Type::kSet) {
      plain_ = static_cast<const Set*>(set.value);
    } else {
      sorted_ = static_cast<const SortedSet*>(set.value);
    }
  }

  size_t size() const {
    if (sorted_ != nullptr) return sorted_->size();
    return plain_ != nullptr ? plain_->size() : 0;
  }

  std::optional<double> Score(std::string_view member) const {
    if (sorted_ != nullptr) return sorted_->Score(member);
    return plain_ != nullptr && plain_->Contains(member) ? std::optional(1.0) : std::nullopt;
  }

  uint64_t Scan(uint64_t cursor, ScoreVisitor visit) const {
    if (sorted_ != nullptr) return sorted_->Scan(cursor, visit);
    if (plain_ == nullptr) return 0;
    return plain_->Scan(cursor, [&](std::string_view member) { visit(member, 1); });
  }

  void ForEach(ScoreVisitor visit) const {
    if (sorted_ != nullptr) sorted_->ForEach(visit);
    if (plain_ != nullptr) plain_->ForEach([&](std::string_view member) { visit(member, 1); });
  }

 private:
  const SortedSet* sorted_ = nullptr;
  const Set* plain_ = nullptr;
};

double ZeroIfNan(double score) { return std::isnan(score) ? 0 : score; }

double Weighted(double score, const WeightedSet& set, Aggregate aggregate) {
  return aggregate == Aggregate::kCount ? set.weight : score * set.weight;
}

double Aggregated(double so_far, double score, Aggregate aggregate) {
  if (aggregate == Aggregate::kMin) return std::min(so_far, score);
  return aggregate == Aggregate::kMax ? std::max(so_far, score) : ZeroIfNan(so_far + score);
}

// Sums are rounded at each step, so this order also makes them agree with Redis's to the last bit.
void PutSmallestSetFirst(std::vector<WeightedSet>& sets) {
  std::ranges::stable_sort(sets, {},
                           [](const WeightedSet& set) { return ScoreSource(set).size(); });
}

std::vector<ScoredMember> InScoreOrder(std::vector<ScoredMember> members) {
  std::ranges::sort(members, [](const ScoredMember& a, const ScoredMember& b) {
    return std::tie(a.score, a.member) < std::tie(b.score, b.member);
  });
  return members;
}

std::vector<ScoredMember> InScoreOrder(const StringMap<double>& scores) {
  std::vector<ScoredMember> members;
  members.reserve(scores.size());
  for (const auto& [member, score] : scores) members.push_back({score, member});
  return InScoreOrder(std::move(members));
}

// The aggregate for a member of the first set, if all the others have it too.
std::optional<double> ScoreInAll(const std::vector<WeightedSet>& sets, std::string_view member,
                                 double first_score, Aggregate aggregate) {
  double total = ZeroIfNan(Weighted(first_score, sets.front(), aggregate));
  for (size_t i = 1; i < sets.size(); ++i) {
    const std::optional<double> score = ScoreSource(sets[i]).Score(member);
    if (!score) return std::nullopt;
    total = Aggregated(total, Weighted(*score, sets[i], aggregate), aggregate);
  }
  return total;
}

}  // namespace

std::vector<ScoredMember> WeightedUnion(std::vector<WeightedSet> sets, Aggregate aggregate) {
  PutSmallestSetFirst(sets);
  StringMap<double> scores(ScoreSource(sets.back()).size());
  for (const WeightedSet& set : sets) {
    ScoreSource(set).ForEach([&](std::string_view member, double score) {
      const double weighted = ZeroIfNan(Weighted(score, set, aggregate));
      const auto [entry, added] = scores.try_emplace(member, weighted);
      if (!added) entry->second = Aggregated(entry->second, weighted, aggregate);
    });
  }
  return InScoreOrder(scores);
}

std::vector<ScoredMember> WeightedIntersection(std::vector<WeightedSet> sets, Aggregate aggregate) {
  PutSmallestSetFirst(sets);
  std::vector<ScoredMember> members;
  ScoreSource(sets.front()).ForEach([&](std::string_view member, double score) {
    if (const std::optional<double> total = ScoreInAll(sets, member, score, aggregate)) {
      members.push_back({*total, std::string(member)});
    }
  });
  return InScoreOrder(std::move(members));
}

std::vector<ScoredMember> ScoredDifference(const std::vector<WeightedSet>& sets) {
  if (std::ranges::count(sets, sets.front().value, &WeightedSet::value) > 1) return {};
  const ScoreSource first(sets.front());
  StringMap<double> scores(first.size());
  first.ForEach([&](std::string_view member, double score) { scores.try_emplace(member, score); });
  for (size_t i = 1; i < sets.size() && !scores.empty(); ++i) {
    const ScoreSource other(sets[i]);
    // Walk the smaller of the two.
    if (other.size() < first.size()) {
      other.ForEach([&](std::string_view member, double /*score*/) { scores.erase(member); });
    } else {
      absl::erase_if(scores,
                     [&](const auto& entry) { return other.Score(entry.first).has_value(); });
    }
  }
  return InScoreOrder(scores);
}

size_t CountCommonMembers(std::vector<WeightedSet> sets, size_t most) {
  PutSmallestSetFirst(sets);
  size_t count = 0;
  const auto count_if_common = [&](std::string_view member, double score) {
    if (count < most && ScoreInAll(sets, member, score, Aggregate::kSum)) ++count;
  };
  // A scan, unlike ForEach, can stop early.
  uint64_t cursor = 0;
  do {
    cursor = ScoreSource(sets.front()).Scan(cursor, count_if_common);
  } while (cursor != 0 && count < most);
  return count;
}

}  // namespace spillway
