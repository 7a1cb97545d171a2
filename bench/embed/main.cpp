// Races the embedded store against a locked map on one thread. Both do the same operations, in
// rounds that alternate, and must give the same answers.

#include <array>
#include <cstring>
#include <ctime>
#include <optional>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "base/check.h"
#include "base/numbers.h"
#include "base/random.h"
#include "locked_lru_map.h"
#include "spillway/store.h"

namespace spillway::bench {
namespace {

constexpr size_t kKeyBytes = 16;
constexpr size_t kValueBytes = 64;
constexpr size_t kStepsPerRound = 2'000'000;

struct Race {
  int64_t keys;
  int64_t rounds;
  int64_t gets;  // these three are weights
  int64_t sets;
  int64_t deletes;
};

// It holds its key, so that fetching that adds no cache miss to either side.
struct Step {
  enum class Kind : uint8_t { kGet, kSet, kDelete };

  Step(Kind its_kind, uint64_t item) : kind(its_kind) {
    fmt::format_to_n(key.data(), key.size(), "key:{:012}", item);
  }

  Kind kind;
  std::array<char, kKeyBytes> key{};
};

// The store, with the map's signatures.
class CheckedStore {
 public:
  explicit CheckedStore(size_t keys)
      : store_(embed::Store::Open({.memory_limit = keys * 1024 + (size_t{16} << 20),
                                   .eviction = embed::Eviction::kAllKeysLru})
                   .value()) {}

  bool Get(std::string_view key, std::string& value) { return store_.Get(key, value).value(); }
  void Set(std::string_view key, std::string_view value) {
    SPILLWAY_CHECK(store_.Set(key, value).ok());
  }
  bool Delete(std::string_view key) { return store_.Delete(key).value(); }

 private:
  embed::Store store_;
};

struct Lap {
  double rate;      // steps per CPU-second
  uint64_t digest;  // of every answer
};

// Of the whole process, so the store pays for its background thread.
double CpuSeconds() {
  timespec time{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

template <typename Cache>
[[gnu::noinline]] Lap RunSteps(Cache& cache, const std::vector<Step>& steps) {
  constexpr size_t kStampOffset = kValueBytes - sizeof(uint64_t);
  std::string written(kValueBytes, 'v');
  std::string read;
  uint64_t digest = 0;
  const double start = CpuSeconds();
  for (uint64_t number = 0; number < steps.size(); ++number) {
    const Step& step = steps[number];
    const std::string_view key(step.key.data(), step.key.size());
    uint64_t answer = 0;
    if (step.kind == Step::Kind::kSet) {
      std::memcpy(written.data() + kStampOffset, &number, sizeof number);
      cache.Set(key, written);
    } else if (step.kind == Step::Kind::kDelete) {
      answer = cache.Delete(key) ? 1 : 0;
    } else if (cache.Get(key, read)) {
      std::memcpy(&answer, read.data() + kStampOffset, sizeof answer);
      answer += read.size();
    }
    digest = digest * 31 + answer;
  }
  return {static_cast<double>(steps.size()) / (CpuSeconds() - start), digest};
}

std::vector<Step> DrawSteps(const Race& race, Random& random) {
  std::vector<Step> steps;
  steps.reserve(kStepsPerRound);
  while (steps.size() < kStepsPerRound) {
    const auto lot = static_cast<int64_t>(random.Below(race.gets + race.sets + race.deletes));
    const Step::Kind write = lot < race.gets + race.sets ? Step::Kind::kSet : Step::Kind::kDelete;
    steps.emplace_back(lot < race.gets ? Step::Kind::kGet : write, random.Below(race.keys));
  }
  return steps;
}

int RunRace(const Race& race) {
  CheckedStore store(race.keys);
  LockedLruMap map(race.keys);
  std::vector<Step> fill;
  fill.reserve(race.keys);
  for (int64_t item = 0; item < race.keys; ++item) fill.emplace_back(Step::Kind::kSet, item);
  RunSteps(store, fill);
  RunSteps(map, fill);

  Random random(1);
  std::vector<double> store_rates;
  std::vector<double> map_rates;
  // Round 0 only reaches the steady share of deleted keys.
  for (int64_t round = 0; round <= race.rounds; ++round) {
    const std::vector<Step> steps = DrawSteps(race, random);
    const Lap of_store = RunSteps(store, steps);
    const Lap of_map = RunSteps(map, steps);
    if (of_store.digest != of_map.digest) {
      fmt::print(stderr, "The store and the map gave different answers in round {}\n", round);
      return 1;
    }
    if (round == 0) continue;
    store_rates.push_back(of_store.rate);
    map_rates.push_back(of_map.rate);
  }
  fmt::print("{{\"store\": [{:.0f}], \"map\": [{:.0f}]}}\n", fmt::join(store_rates, ", "),
             fmt::join(map_rates, ", "));
  return 0;
}

std::optional<Race> ParseRace(const std::vector<std::string_view>& arguments) {
  std::array<int64_t, 5> numbers{};
  if (arguments.size() != numbers.size()) return std::nullopt;
  for (size_t i = 0; i < numbers.size(); ++i) {
    numbers[i] = ParseInteger(arguments[i]).value_or(-1);
    if (numbers[i] < 0 || numbers[i] > 1'000'000'000) return std::nullopt;
  }
  const Race race{numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]};
  if (race.keys == 0 || race.gets + race.sets + race.deletes == 0) return std::nullopt;
  return race;
}

}  // namespace
}  // namespace spillway::bench

int main(int argc, char** argv) {
  if (const auto race = spillway::bench::ParseRace({argv + 1, argv + argc}))
    return spillway::bench::RunRace(*race);
  fmt::print(stderr, "usage: spillway-embed-race KEYS ROUNDS GETS SETS DELETES\n");
  return 2;
}
