#pragma once

#include <cstdint>
#include <string_view>
#include <utility>
#include <variant>

#include "base/status.h"
#include "commands/common/sequences.h"
#include "types/sorted_set/sorted_set.h"

namespace spillway {

// The two ends of a range, as the sorted-set commands write them.
class SortedSetSpan {
 public:
  enum class By : uint8_t {
    kRank,   // 0, or -1 from the other end
    kScore,  // 1.5, (1.5 or -inf
    kLex,    // [a, (a, - or +
  };

  // `start` and `stop` follow `order`: when descending, the higher comes first and rank 0 is the
  // highest. The span borrows both strings.
  static absl::StatusOr<SortedSetSpan> Parse(By by, std::string_view start, std::string_view stop,
                                             SortOrder order = SortOrder::kAscending);

  RankRange RanksIn(const SortedSet& set) const;

 private:
  struct Indices {
    IndexRange range;
    SortOrder order;
  };
  using Ends = std::variant<Indices, std::pair<ScoreCut, ScoreCut>, std::pair<LexCut, LexCut>>;

  explicit SortedSetSpan(Ends ends) : ends_(std::move(ends)) {}

  Ends ends_;
};

// Skips `skipped` members of `ranks`, in the given order, and keeps at most `most` of the rest.
RankRange SliceOfRanks(RankRange ranks, SortOrder order, size_t skipped, size_t most);

}  // namespace spillway
