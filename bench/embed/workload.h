#pragma once

#include <array>
#include <cstring>
#include <ctime>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "base/random.h"
#include "base/status.h"
#include "spillway/store.h"

namespace spillway::bench {

inline constexpr size_t kKeyBytes = 16;
inline constexpr size_t kValueBytes = 64;
inline constexpr size_t kStepsPerRound = 2'000'000;

struct Race {
  int64_t keys;
  int64_t rounds;
  int64_t gets;  // these three are weights
  int64_t sets;
  int64_t deletes;
  std::string file;  // empty for a store in memory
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
  explicit CheckedStore(const Race& race)
      : store_(embed::Store::Open({.file = race.file,
                                   .memory_limit = race.keys * 1024 + (size_t{16} << 20),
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
inline double CpuSeconds() {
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

inline std::vector<Step> DrawSteps(const Race& race, Random& random) {
  std::vector<Step> steps;
  steps.reserve(kStepsPerRound);
  while (steps.size() < kStepsPerRound) {
    const auto lot = static_cast<int64_t>(random.Below(race.gets + race.sets + race.deletes));
    const Step::Kind write = lot < race.gets + race.sets ? Step::Kind::kSet : Step::Kind::kDelete;
    steps.emplace_back(lot < race.gets ? Step::Kind::kGet : write, random.Below(race.keys));
  }
  return steps;
}

inline std::vector<Step> FillSteps(const Race& race) {
  std::vector<Step> fill;
  fill.reserve(race.keys);
  for (int64_t item = 0; item < race.keys; ++item) fill.emplace_back(Step::Kind::kSet, item);
  return fill;
}

}  // namespace spillway::bench
