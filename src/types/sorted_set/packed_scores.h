#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "containers/packed_list.h"
#include "types/sampling.h"
#include "types/sorted_set/scores.h"

namespace spillway {

// The small form of a SortedSet, whose header describes the operations: members and their scores,
// alternating and in order, in one allocation.
class PackedScores {
 public:
  size_t size() const { return items_.size() / kStride; }
  size_t bytes() const { return items_.bytes(); }

  std::optional<double> Score(std::string_view member) const;
  std::optional<RankAndScore> Rank(std::string_view member) const;
  size_t CountBelow(ScoreCut cut) const;
  size_t CountBelow(LexCut cut) const;
  void ForEach(RankRange ranks, SortOrder order, ScoreVisitor visit) const;
  uint64_t Scan(uint64_t cursor, ScoreVisitor visit) const;
  void Sample(const Sampling& sampling, ScoreVisitor visit) const;

  AddResult Add(std::string_view member, double score, AddRules rules);
  bool Remove(std::string_view member);
  void RemoveRanks(RankRange ranks);

  void CheckInvariants() const { items_.CheckInvariants(); }

 private:
  // Positions are those of members.
  using Position = PackedList::Position;

  static constexpr size_t kStride = 2;  // a member and its score

  Position Next(Position at) const { return items_.Next(items_.Next(at)); }
  Position Previous(Position at) const { return items_.Previous(items_.Previous(at)); }
  double ScoreAt(Position at) const;
  Position PlaceFor(std::string_view member, double score) const;

  // The length of the run of members at the start for which `holds` is true.
  template <typename Predicate>
  size_t CountWhile(Predicate holds) const;

  PackedList items_;
};

}  // namespace spillway
