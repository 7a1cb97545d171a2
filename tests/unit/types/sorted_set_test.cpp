#include "types/sorted_set/sorted_set.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "base/random.h"
#include "types/rebuild.h"

namespace spillway {
namespace {

using Ranking = std::vector<std::pair<double, std::string>>;

constexpr double kInfiniteScore = std::numeric_limits<double>::infinity();

auto AppendToRanking(Ranking& ranking) {
  return [&](std::string_view member, double score) { ranking.emplace_back(score, member); };
}

Ranking RankingOf(const SortedSet& set) {
  Ranking ranking;
  set.ForEach(AppendToRanking(ranking));
  return ranking;
}

// Makes the same random changes to a sorted set and to a sorted vector.
class SortedSetTrial {
 public:
  SortedSetTrial(int64_t most_packed, uint64_t distinct_scores)
      : distinct_scores_(distinct_scores), random_(most_packed + distinct_scores) {
    limits.zset_max_listpack_entries = most_packed;
  }

  void Step(bool growing) {
    const std::string member = RandomMember();
    const auto place = std::ranges::find(model, member, &Ranking::value_type::second);
    CheckLookups(member, place);
    CheckRanges();
    const uint64_t choice = random_.Below(growing ? 40 : 5);
    if (choice == 0) {
      RemoveRanks();
    } else if (choice < 4) {
      REQUIRE(set.Remove(member, context_) == (place != model.end()));
      if (place != model.end()) model.erase(place);
    } else {
      if (place != model.end()) model.erase(place);
      const std::pair entry(RandomScore(), member);
      set.Add(member, entry.first, {}, context_);
      model.insert(std::ranges::lower_bound(model, entry), entry);
    }
  }

  PackingLimits limits;
  ByteBuffer journal;
  SortedSet set;
  Ranking model;

 private:
  std::string RandomMember() {
    const uint64_t number = random_.Below(400);
    return number % 2 == 0 ? std::to_string(number) : fmt::format("\xff{}", number);
  }

  double RandomScore() {
    const auto number = static_cast<double>(random_.Below(distinct_scores_));
    if (number == 7) return random_.Below(2) == 0 ? kInfiniteScore : -kInfiniteScore;
    return std::fmod(number, 5) == 1 ? number * 1e18 : (number - 50) / 10;
  }

  RankRange RandomRanks(size_t most) {
    const size_t first = random_.Below(model.size() + 1);
    return {first, random_.Below(std::min(most, model.size() - first) + 1)};
  }

  void CheckLookups(const std::string& member, Ranking::iterator place) const {
    const std::optional<RankAndScore> found = set.Rank(member);
    REQUIRE(found.has_value() == (place != model.end()));
    if (!found) return;
    REQUIRE((model.at(found->rank) == *place && found->score == place->first));
    REQUIRE(set.Score(member) == place->first);
  }

  void CheckRanges() {
    const ScoreCut cut{RandomScore(), random_.Below(2) == 0};
    const auto below = [&](const auto& entry) { return cut.IsAbove(entry.first); };
    REQUIRE(std::cmp_equal(set.Ranks(ScoreCut{-kInfiniteScore}, cut).count,
                           std::ranges::count_if(model, below)));

    const RankRange ranks = RandomRanks(40);
    Ranking seen;
    set.ForEach(ranks, SortOrder::kDescending, AppendToRanking(seen));
    REQUIRE(seen.size() == ranks.count);
    REQUIRE(std::equal(seen.rbegin(), seen.rend(), model.data() + ranks.first));
  }

  void RemoveRanks() {
    const RankRange ranks = RandomRanks(6);
    set.RemoveRanks(ranks, context_);
    const auto first = model.begin() + static_cast<ptrdiff_t>(ranks.first);
    model.erase(first, first + static_cast<ptrdiff_t>(ranks.count));
  }

  uint64_t distinct_scores_;
  Random random_;
  EditContext context_{limits, Journal(&journal)};
};

Ranking ReplayedRanking(const ByteBuffer& journal) {
  SortedSet set;
  REQUIRE(set.Apply(JournalReader(journal.view()), PackingLimits()).ok());
  return RankingOf(set);
}

TEST_CASE("A sorted set behaves like a sorted vector, and its journal rebuilds it") {
  const int64_t most_packed = GENERATE(20, 1000);
  SortedSetTrial trial(most_packed, GENERATE(1, 12, 1000));
  for (int phase = 0; phase < 8; ++phase) {
    for (int step = 0; step < 200; ++step) trial.Step(phase % 4 < 2);
    trial.set.CheckInvariants();
    REQUIRE(RankingOf(trial.set) == trial.model);
    ForEachRebuilt(trial.set, trial.journal,
                   [&](const SortedSet& rebuilt) { CHECK(RankingOf(rebuilt) == trial.model); });
  }
}

TEST_CASE("A sorted set is scanned and sampled in both forms") {
  SortedSetTrial trial(GENERATE(0, 1000), 100);
  for (int step = 0; step < 100; ++step) trial.Step(true);
  Ranking scanned;
  uint64_t cursor = 0;
  while ((cursor = trial.set.Scan(cursor, AppendToRanking(scanned))) != 0) continue;
  std::ranges::sort(scanned);
  CHECK(scanned == trial.model);

  Random random(1);
  Ranking sampled;
  trial.set.Sample({random, 10, true}, AppendToRanking(sampled));
  std::ranges::sort(sampled);
  CHECK(sampled.size() == 10);
  CHECK(std::ranges::includes(trial.model, sampled));
}

TEST_CASE("Ranges of members are found where the scores are equal or rise with them") {
  PackingLimits limits;
  limits.zset_max_listpack_entries = GENERATE(0, 1000);
  const double step = GENERATE(0, 1);
  SortedSet set;
  for (int i = 100; i < 400; ++i) set.Add(std::to_string(i), i * step, {}, {limits, Journal()});
  const auto ranks = [&](LexCut low, LexCut high) {
    const RankRange found = set.Ranks(low, high);
    return std::pair<int, int>(found.first, found.count);
  };
  using enum LexCut::Side;
  CHECK(ranks({"", kBelowAll}, {"", kAboveAll}) == std::pair(0, 300));
  CHECK(ranks({"150", kBelow}, {"160", kAbove}) == std::pair(50, 11));
  CHECK(ranks({"150", kAbove}, {"160", kBelow}) == std::pair(51, 9));
  CHECK(ranks({"2", kAbove}, {"9", kBelow}) == std::pair(100, 200));
  CHECK(ranks({"3", kBelow}, {"2", kAbove}).second == 0);
}

TEST_CASE("A sorted set records only real changes, with the final score") {
  const PackingLimits limits;
  ByteBuffer journal;
  const EditContext context{limits, Journal(&journal)};
  SortedSet set;
  set.Add("a", 1, {}, {limits, Journal()});
  set.Add("top", kInfiniteScore, {}, {limits, Journal()});
  using enum AddResult::Outcome;
  CHECK(set.Add("a", 1, {}, context).outcome == kUnchanged);
  CHECK(set.Add("a", 2, {.only_new = true}, context).outcome == kRefused);
  CHECK(set.Add("b", 2, {.only_existing = true}, context).outcome == kRefused);
  CHECK(set.Add("a", 0, {.only_greater = true}, context).outcome == kRefused);
  CHECK(set.Add("a", 2, {.only_less = true}, context).outcome == kRefused);
  CHECK(set.Add("top", -kInfiniteScore, {.increment = true}, context).outcome == kNotANumber);
  CHECK(!set.Remove("b", context));
  set.RemoveRanks({1, 0}, context);
  CHECK(journal.empty());
  CHECK(set.Add("a", 2, {.increment = true}, context).outcome == kUpdated);
  CHECK(ReplayedRanking(journal) == Ranking{{3, "a"}});
}

TEST_CASE("A sorted set leaves its packed form only for a new member that does not fit") {
  PackingLimits limits;
  limits.zset_max_listpack_entries = 2;
  const EditContext context{limits, Journal()};
  SortedSet set;
  set.Add(std::string(64, 'x'), 1, {}, context);
  SECTION("one too many") {
    set.Add("a", 1, {}, context);
    set.Add("a", 2, {}, context);
    CHECK(set.encoding() == "listpack");
    set.Add("b", 1, {}, context);
  }
  SECTION("too long") { set.Add(std::string(65, 'x'), 1, {}, context); }
  CHECK(set.encoding() == "skiplist");
}

TEST_CASE("A large sorted set takes under 68 bytes for a member of 16") {
  static constexpr size_t kCount = 50000;
  const PackingLimits limits;
  const uint64_t distinct_scores = GENERATE(uint64_t{1}, kCount, UINT64_MAX);
  Random random(1);
  SortedSet set;
  for (size_t i = 0; i < kCount; ++i) {
    const auto score = static_cast<double>(random.Below(distinct_scores));
    set.Add(fmt::format("{:016x}", random()), score, {}, {limits, Journal()});
  }
  CHECK(set.bytes() < 68 * kCount);
}

TEST_CASE("A sorted set refuses operations that are damaged or do not fit") {
  const std::string_view member = "member";
  CHECK(EmptyRefuses<SortedSet>(SortedSetOperation::kPut, member));
  CHECK(EmptyRefuses<SortedSet>(SortedSetOperation::kPut, member, std::nan("")));
  CHECK(EmptyRefuses<SortedSet>(SortedSetOperation::kRemove, member));
  CHECK(EmptyRefuses<SortedSet>(SortedSetOperation::kRemoveRanks, uint64_t{1}, UINT64_MAX));
  CHECK(EmptyRefuses<SortedSet>(static_cast<SortedSetOperation>(9)));

  SortedSetTrial trial(10, 12);
  for (int step = 0; step < 60; ++step) trial.Step(step < 40);
  Random random(2);
  for (size_t size = 1; size <= trial.journal.size(); ++size) {
    std::string damaged(trial.journal.data(), size);
    damaged[random.Below(size)] = static_cast<char>(random());
    SortedSet set;
    set.Apply(JournalReader(damaged), trial.limits).IgnoreError();
    set.CheckInvariants();
  }
}

}  // namespace
}  // namespace spillway
