#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include <absl/functional/function_ref.h>

// The types that the encodings of a sorted set share. Members are ordered by score, and then as
// bytes. No score is NaN.

namespace spillway {

// The view is valid only during the call, which must not change the set.
using ScoreVisitor = absl::FunctionRef<void(std::string_view member, double score)>;

enum class SortOrder : uint8_t { kAscending, kDescending };

struct RankAndScore {
  size_t rank;
  double score;
};

// `count` members in a row, of which the lowest has the rank `first`.
struct RankRange {
  static RankRange Between(size_t first, size_t past_last) {
    return {first, past_last > first ? past_last - first : 0};
  }

  size_t first = 0;
  size_t count = 0;
};

// One end of a range of scores: just below the members with `score`, or just above them.
struct ScoreCut {
  bool IsAbove(double other) const { return above ? other <= score : other < score; }

  double score = 0;
  bool above = false;
};

// One end of a range of members, as in ZRANGEBYLEX. It is meaningful only where the order of
// members agrees with that of scores.
struct LexCut {
  enum class Side : uint8_t { kBelowAll, kBelow, kAbove, kAboveAll };

  bool IsAbove(std::string_view other) const {
    if (side == Side::kBelow) return other < member;
    return side == Side::kAbove ? other <= member : side == Side::kAboveAll;
  }

  std::string_view member;
  Side side = Side::kBelowAll;
};

// The result of adding one member.
struct AddResult {
  enum class Outcome : uint8_t { kAdded, kUpdated, kUnchanged, kRefused, kNotANumber };

  bool changed() const { return outcome == Outcome::kAdded || outcome == Outcome::kUpdated; }

  Outcome outcome;
  double score = 0;  // the one asked for, after any increment
};

// The options of ZADD.
struct AddRules {
  // What becomes of a member that has the score `current`, or is absent.
  AddResult Decide(std::optional<double> current, double score) const {
    using enum AddResult::Outcome;
    if (!current) return {only_existing ? kRefused : kAdded, score};
    if (only_new) return {kRefused};
    if (increment) score += *current;
    if (std::isnan(score)) return {kNotANumber};
    if ((only_greater && score <= *current) || (only_less && score >= *current)) return {kRefused};
    return {score == *current ? kUnchanged : kUpdated, score};
  }

  bool only_new = false;
  bool only_existing = false;
  bool only_greater = false;
  bool only_less = false;
  bool increment = false;
};

}  // namespace spillway
