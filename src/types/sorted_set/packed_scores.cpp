#include "types/sorted_set/packed_scores.h"

#include <bit>
#include <cmath>
#include <cstdint>
#include <string>

#include "base/text/numbers.h"
#include "types/sampling.h"

namespace spillway {
namespace {

// A whole score is kept as an integer, which the list packs tightly. Any other is a mark that no
// integer starts with, then the double from its high byte down to its last that is not zero.
constexpr char kFractionMark = '.';

std::string EncodePackedScore(double score) {
  auto bits = std::bit_cast<uint64_t>(score);
  const bool whole = std::abs(score) <= 0x1p62 && score == std::trunc(score);
  if (whole && bits != std::bit_cast<uint64_t>(-0.0)) {
    return std::string(NumberText(static_cast<int64_t>(score)).view());
  }
  std::string encoded(1, kFractionMark);
  for (; bits != 0; bits <<= 8) encoded += static_cast<char>(bits >> 56);
  return encoded;
}

double DecodePackedFraction(std::string_view encoded) {
  uint64_t bits = 0;
  for (size_t i = 1; i < encoded.size(); ++i) {
    bits |= uint64_t{static_cast<uint8_t>(encoded[i])} << (64 - 8 * i);
  }
  return std::bit_cast<double>(bits);
}

}  // namespace

template <typename Predicate>
size_t PackedScores::CountWhile(Predicate holds) const {
  size_t count = 0;
  for (Position at = PackedList::kFirst; at != items_.past_last() && holds(at); at = Next(at)) {
    ++count;
  }
  return count;
}

std::optional<double> PackedScores::Score(std::string_view member) const {
  const std::optional<Position> found = items_.Find(member, kStride);
  return found ? std::optional(ScoreAt(*found)) : std::nullopt;
}

std::optional<RankAndScore> PackedScores::Rank(std::string_view member) const {
  const std::optional<Position> found = items_.Find(member, kStride);
  if (!found) return std::nullopt;
  return RankAndScore{CountWhile([&](Position at) { return at != found; }), ScoreAt(*found)};
}

size_t PackedScores::CountBelow(ScoreCut cut) const {
  return CountWhile([&](Position at) { return cut.IsAbove(ScoreAt(at)); });
}

size_t PackedScores::CountBelow(LexCut cut) const {
  return CountWhile([&](Position at) { return cut.IsAbove(items_.At(at).view()); });
}

void PackedScores::ForEach(RankRange ranks, SortOrder order, ScoreVisitor visit) const {
  const bool descending = order == SortOrder::kDescending;
  Position at = items_.Seek(kStride * (descending ? ranks.first + ranks.count : ranks.first));
  for (size_t i = 0; i < ranks.count; ++i) {
    if (descending) at = Previous(at);
    visit(items_.At(at).view(), ScoreAt(at));
    if (!descending) at = Next(at);
  }
}

uint64_t PackedScores::Scan(uint64_t /*cursor*/, ScoreVisitor visit) const {
  ForEach({0, size()}, SortOrder::kAscending, visit);
  return 0;
}

void PackedScores::Sample(const Sampling& sampling, ScoreVisitor visit) const {
  SamplePacked(items_, kStride, sampling,
               [&](Position at) { visit(items_.At(at).view(), ScoreAt(at)); });
}

AddResult PackedScores::Add(std::string_view member, double score, AddRules rules) {
  const std::optional<Position> found = items_.Find(member, kStride);
  const AddResult result =
      rules.Decide(found ? std::optional(ScoreAt(*found)) : std::nullopt, score);
  if (!result.changed()) return result;
  if (found) items_.Erase(*found, kStride);
  items_.Insert(PlaceFor(member, result.score), member, EncodePackedScore(result.score));
  return result;
}

bool PackedScores::Remove(std::string_view member) {
  const std::optional<Position> found = items_.Find(member, kStride);
  if (found) items_.Erase(*found, kStride);
  return found.has_value();
}

void PackedScores::RemoveRanks(RankRange ranks) {
  items_.Erase(items_.Seek(kStride * ranks.first), kStride * ranks.count);
}

double PackedScores::ScoreAt(Position at) const {
  const Position score = items_.Next(at);
  if (const std::optional<int64_t> whole = items_.IntegerAt(score)) {
    return static_cast<double>(*whole);
  }
  return DecodePackedFraction(items_.At(score).view());
}

// From the end, since scores are often times and so arrive in order.
PackedScores::Position PackedScores::PlaceFor(std::string_view member, double score) const {
  Position place = items_.past_last();
  while (place != PackedList::kFirst) {
    const Position before = Previous(place);
    const double other = ScoreAt(before);
    if (other < score || (other == score && items_.At(before).view() < member)) break;
    place = before;
  }
  return place;
}

}  // namespace spillway
