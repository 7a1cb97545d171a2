#include "commands/sorted_set/sorted_set_span.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <string>

#include "base/text/numbers.h"

namespace spillway {
namespace {

enum class SpanEnd : uint8_t { kLow, kHigh };

// Redis is more lenient with range bounds than with scores: it takes whatever strtod reads to the
// end, such as an empty string or a number too large to hold.
std::optional<double> ParseScoreBound(std::string_view text) {
  if (const std::optional<double> score = ParseDouble(text)) return score;
  const std::string terminated(text);
  char* end = nullptr;
  const double score = std::strtod(terminated.c_str(), &end);
  return *end == '\0' && !std::isnan(score) ? std::optional(score) : std::nullopt;
}

absl::StatusOr<ScoreCut> ParseScoreCut(std::string_view text, SpanEnd end) {
  const bool exclusive = text.starts_with('(');
  const std::optional<double> score = ParseScoreBound(text.substr(exclusive ? 1 : 0));
  if (!score) return Error("ERR min or max is not a float");
  return ScoreCut{*score, exclusive == (end == SpanEnd::kLow)};
}

absl::StatusOr<LexCut> ParseLexCut(std::string_view text, SpanEnd end) {
  using enum LexCut::Side;
  if (text == "-") return LexCut{.side = kBelowAll};
  if (text == "+") return LexCut{.side = kAboveAll};
  const bool exclusive = text.starts_with('(');
  if (!exclusive && !text.starts_with('[')) {
    return Error("ERR min or max not valid string range item");
  }
  return LexCut{text.substr(1), exclusive == (end == SpanEnd::kLow) ? kAbove : kBelow};
}

}  // namespace

absl::StatusOr<SortedSetSpan> SortedSetSpan::Parse(By by, std::string_view start,
                                                   std::string_view stop, SortOrder order) {
  if (by == By::kRank) {
    ASSIGN_OR_RETURN(const IndexRange range, IndexRange::Parse(start, stop));
    return SortedSetSpan(Indices{range, order});
  }
  if (order == SortOrder::kDescending) std::swap(start, stop);
  if (by == By::kScore) {
    ASSIGN_OR_RETURN(const ScoreCut low, ParseScoreCut(start, SpanEnd::kLow));
    ASSIGN_OR_RETURN(const ScoreCut high, ParseScoreCut(stop, SpanEnd::kHigh));
    return SortedSetSpan(std::pair(low, high));
  }
  ASSIGN_OR_RETURN(const LexCut low, ParseLexCut(start, SpanEnd::kLow));
  ASSIGN_OR_RETURN(const LexCut high, ParseLexCut(stop, SpanEnd::kHigh));
  return SortedSetSpan(std::pair(low, high));
}

RankRange SortedSetSpan::RanksIn(const SortedSet& set) const {
  if (const auto* cuts = std::get_if<std::pair<ScoreCut, ScoreCut>>(&ends_)) {
    return set.Ranks(cuts->first, cuts->second);
  }
  if (const auto* cuts = std::get_if<std::pair<LexCut, LexCut>>(&ends_)) {
    return set.Ranks(cuts->first, cuts->second);
  }
  const auto& [range, order] = std::get<Indices>(ends_);
  const auto [first, count] = range.Within(set.size());
  return SliceOfRanks({0, set.size()}, order, first, count);
}

RankRange SliceOfRanks(RankRange ranks, SortOrder order, size_t skipped, size_t most) {
  skipped = std::min(skipped, ranks.count);
  const size_t count = std::min(most, ranks.count - skipped);
  const size_t below = order == SortOrder::kAscending ? skipped : ranks.count - skipped - count;
  return {ranks.first + below, count};
}

}  // namespace spillway
