#include "types/sorted_set/indexed_scores.h"

#include <algorithm>
#include <array>
#include <compare>
#include <span>

#include "base/memory/cache_line.h"
#include "base/status.h"
#include "types/sampling.h"

namespace spillway {
namespace {

struct ByMemberName {
  std::strong_ordering operator()(ScoredNode a, ScoredNode b) const {
    return a == b ? std::strong_ordering::equal : a.name() <=> b.name();
  }
};

// Compares a member with a bound. A bound lies between members, so the two are never equal.
std::strong_ordering OrderAgainstCut(bool cut_is_above) {
  return cut_is_above ? std::strong_ordering::less : std::strong_ordering::greater;
}

}  // namespace

std::optional<double> IndexedScores::Score(std::string_view member) const {
  const ScoredNode* const node = members_.Find(member);
  return node != nullptr ? std::optional(node->score()) : std::nullopt;
}

std::optional<RankAndScore> IndexedScores::Rank(std::string_view member) const {
  const ScoredNode* const node = members_.Find(member);
  if (node == nullptr) return std::nullopt;
  return RankAndScore{order_.rank(order_.lower_bound(*node, ByMemberName{})), node->score()};
}

size_t IndexedScores::CountBelow(ScoreCut cut) const {
  return order_.rank(order_.lower_bound(
      cut.score, [&](ScoredNode, double) { return OrderAgainstCut(cut.above); }));
}

size_t IndexedScores::CountBelow(LexCut cut) const {
  if (order_.empty()) return 0;
  if (const double score = order_.begin()->score(); score == (--order_.end())->score()) {
    return order_.rank(order_.lower_bound(
        score, [&](ScoredNode node, double) { return OrderAgainstCut(cut.IsAbove(node.name())); }));
  }
  // The scores differ, so the tree cannot guide the search, but they may still rise with the names.
  size_t low = 0;
  for (size_t high = size(); low < high;) {
    const size_t middle = low + (high - low) / 2;
    if (cut.IsAbove(order_.select(middle)->name())) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

// Neighbours in the order lie anywhere in memory, so their cache misses are overlapped in batches.
void IndexedScores::ForEach(RankRange ranks, SortOrder order, ScoreVisitor visit) const {
  const bool descending = order == SortOrder::kDescending;
  Order::iterator position = order_.select(descending ? ranks.first + ranks.count : ranks.first);
  std::array<ScoredNode, 16> room;
  for (size_t left = ranks.count; left > 0;) {
    const std::span<ScoredNode> batch(room.data(), std::min(left, room.size()));
    for (ScoredNode& node : batch) {
      if (descending) --position;
      node = *position;
      if (!descending) ++position;
      PrefetchLine(node.block());
    }
    for (const ScoredNode node : batch) visit(node.name(), node.score());
    left -= batch.size();
  }
}

uint64_t IndexedScores::Scan(uint64_t cursor, ScoreVisitor visit) const {
  return members_.Scan(cursor, [&](ScoredNode node) { visit(node.name(), node.score()); });
}

void IndexedScores::Sample(const Sampling& sampling, ScoreVisitor visit) const {
  SampleNodes(members_, sampling, [&](ScoredNode node) { visit(node.name(), node.score()); });
}

AddResult IndexedScores::Add(std::string_view member, double score, AddRules rules) {
  const auto place = members_.Locate(member);
  const AddResult result = rules.Decide(
      place.node != nullptr ? std::optional(place.node->score()) : std::nullopt, score);
  if (!result.changed()) return result;
  if (place.node == nullptr) {
    const ScoredNode node = ScoredNode::Allocate(member, result.score);
    members_.Insert(place, node);
    Link(node);
  } else {
    Unlink(*place.node);
    place.node->set_score(result.score);
    Link(*place.node);
  }
  return result;
}

bool IndexedScores::Remove(std::string_view member) {
  const auto place = members_.Locate(member);
  if (place.node == nullptr) return false;
  Unlink(*place.node);
  members_.Erase(place);
  return true;
}

void IndexedScores::RemoveRanks(RankRange ranks) {
  Order::iterator position = order_.select(ranks.first);
  for (size_t i = 0; i < ranks.count; ++i) {
    const ScoredNode node = *position;
    position = order_.erase(position);
    members_.Erase(members_.Locate(node.name()));
  }
}

void IndexedScores::CheckInvariants() const {
  members_.CheckInvariants();
  order_.CheckInvariants(ByMemberName{});
  SPILLWAY_CHECK(order_.size() == members_.size());
  for (const ScoredNode node : order_) SPILLWAY_CHECK(*members_.Find(node.name()) == node);
}

void IndexedScores::Link(ScoredNode node) {
  Order::Hint hint;
  const Order::iterator position = order_.lower_bound(node, ByMemberName{}, hint);
  order_.emplace_before(position, hint, node);
}

void IndexedScores::Unlink(ScoredNode node) { order_.erase(order_.find(node, ByMemberName{})); }

}  // namespace spillway
