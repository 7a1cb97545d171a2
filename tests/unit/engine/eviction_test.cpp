#include "engine/memory/eviction.h"

#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "engine/fixture.h"

namespace spillway {
namespace {

// The bits of a key's number say what it is like, so that each trait is independent of the others.
enum Trait : size_t { kVolatile = 1, kStale = 2, kRare = 4, kExpiresSoon = 8 };

struct EvictionFixture : EngineFixture {
  // Enough that the free slots which a pool cannot give back are a small share of its memory.
  static constexpr size_t kKeys = 20480;

  void Populate(EvictionPolicy policy) {
    engine.settings().maxmemory_policy = policy;
    engine.settings().lfu_log_factor = 0;
    for (size_t i = 0; i < kKeys; ++i) {
      const Expiry expiry = In((i & kExpiresSoon) != 0 ? 1'000'000 : 2'000'000);
      Write(Numbered("key", i), std::string(100, 'v'), (i & kVolatile) != 0 ? expiry : Expiry());
      if ((i & kRare) == 0) Read(Numbered("key", i));
    }
    for (const size_t stale : {size_t{kStale}, size_t{0}}) {
      clock.Advance(10'000);
      for (size_t i = 0; i < kKeys; ++i) {
        if ((i & kStale) == stale) Read(Numbered("key", i));
      }
    }
  }

  bool CutMemoryTo(size_t percent) {
    engine.memory().SetLimit(engine.memory().used() * percent / 100);
    return MakeRoom(transaction);
  }

  // The numbers of the keys that are gone.
  std::vector<size_t> Missing(std::string_view prefix, size_t count, int db = 0) {
    std::vector<size_t> missing;
    for (size_t i = 0; i < count; ++i) {
      const auto exists = [&](Database& database) {
        return database.Exists(Key(Numbered(prefix, i)));
      };
      if (!Run(exists, db)) missing.push_back(i);
    }
    return missing;
  }
};

size_t PercentWith(Trait trait, const std::vector<size_t>& numbers) {
  return 100 * std::ranges::count_if(numbers, [&](size_t i) { return (i & trait) != 0; }) /
         numbers.size();
}

}  // namespace

TEST_CASE_METHOD(EvictionFixture, "each policy chooses by what its name says and by nothing else") {
  using enum EvictionPolicy;
  const auto [policy, traits] = GENERATE(table<EvictionPolicy, size_t>({
      {kAllKeysLru, kStale},
      {kAllKeysLfu, kRare},
      {kAllKeysRandom, 0},
      {kVolatileLru, kVolatile | kStale},
      {kVolatileLfu, kVolatile | kRare},
      {kVolatileRandom, kVolatile},
      {kVolatileTtl, kVolatile | kExpiresSoon},
  }));
  CAPTURE(policy);
  Populate(policy);
  REQUIRE(CutMemoryTo(88));
  CHECK(engine.memory().used() <= engine.memory().limit());
  CheckInvariants();

  const std::vector<size_t> evicted = Missing("key", kKeys);
  CHECK(Counters().evicted_keys == evicted.size());
  REQUIRE(evicted.size() > kKeys / 20);
  CHECK(evicted.size() < kKeys / 5);
  for (const Trait trait : {kVolatile, kStale, kRare, kExpiresSoon}) {
    CAPTURE(trait);
    const size_t percent = PercentWith(trait, evicted);
    if ((traits & trait) != 0) {
      CHECK(percent >= (trait == kVolatile ? 100 : 80));
    } else if (trait != kStale || !IsLfu(policy)) {  // LFU breaks ties by idle time
      CHECK(percent > 35);
      CHECK(percent < 65);
    }
  }
}

TEST_CASE_METHOD(EvictionFixture, "making room fails when the policy has no key left to give") {
  using enum EvictionPolicy;
  const EvictionPolicy policy =
      GENERATE(kNoEviction, kVolatileLru, kVolatileLfu, kVolatileRandom, kVolatileTtl);
  engine.settings().maxmemory_policy = policy;
  Fill("lasting", 1000);
  Fill("volatile", 200, In(1000));
  CHECK_FALSE(CutMemoryTo(10));
  CHECK(Missing("lasting", 1000).empty());
  CHECK(Size().keys_with_expiry_time == (policy == kNoEviction ? 200 : 0));
}

TEST_CASE_METHOD(EvictionFixture,
                 "LRU takes unread keys in the order of their age, in any database") {
  engine.settings().maxmemory_policy = EvictionPolicy::kAllKeysLru;
  Fill("old", 2000, {}, 7);
  clock.Advance(1000);
  Fill("new", 4000);
  REQUIRE(CutMemoryTo(85));
  CHECK(Missing("new", 4000).empty());
  CHECK(events.Take().back().starts_with("evicted old:"));
}

TEST_CASE_METHOD(EvictionFixture, "LRU spares the keys read last, even if all have been read") {
  engine.settings().maxmemory_policy = EvictionPolicy::kAllKeysLru;
  Fill("hot", 1000);
  Fill("cold", 7000);
  for (size_t i = 0; i < 7000; ++i) Read(Numbered("cold", i));
  clock.Advance(10'000);
  for (size_t i = 0; i < 1000; ++i) Read(Numbered("hot", i));
  REQUIRE(CutMemoryTo(70));
  CHECK(Missing("hot", 1000).size() < 20);
}

TEST_CASE_METHOD(EvictionFixture, "keys in steady use outlast a flood of others") {
  using enum EvictionPolicy;
  constexpr size_t kHot = 200;
  engine.settings().maxmemory_policy =
      GENERATE(kAllKeysLru, kAllKeysLfu, kVolatileLru, kVolatileLfu);
  engine.memory().SetLimit(512 << 10);
  Fill("hot", kHot, In(1'000'000));
  for (size_t i = 0; i < 10'000; ++i) {
    if (engine.memory().over_ceiling()) REQUIRE(MakeRoom(transaction));
    Write(Numbered("flood", i), std::string(100, 'v'), In(1'000'000));
    Read(Numbered("hot", i % kHot));
    clock.Advance(1);
  }
  CHECK(Counters().evicted_keys > 5000);
  CHECK(Missing("hot", kHot).size() < kHot / 10);
  CheckInvariants();
}

TEST_CASE_METHOD(EvictionFixture, "an LFU count grows with use and fades without") {
  engine.settings().maxmemory_policy = EvictionPolicy::kAllKeysLfu;
  const auto frequency_after = [&](int reads) {
    for (int i = 0; i < reads; ++i) Read("key");
    return Run([&](Database& db) -> int {
      return db.Inspect(Key("key"))->mark.Frequency(db.now(), engine.settings());
    });
  };
  Write("key", "value");
  CHECK(frequency_after(0) == 5);
  const int logarithmic = frequency_after(1000);
  CHECK(logarithmic > 8);
  CHECK(logarithmic < 40);

  engine.settings().lfu_log_factor = 0;
  CHECK(frequency_after(1000) == 255);
  clock.Advance(10 * 60'000);
  CHECK(frequency_after(0) == 245);
  clock.Advance(1000 * 60'000);
  CHECK(frequency_after(0) == 0);
}

TEST_CASE_METHOD(EvictionFixture, "sparse pools are packed before any key is evicted") {
  engine.settings().maxmemory_policy = EvictionPolicy::kAllKeysLru;
  Fill("key", kKeys);
  for (size_t i = 0; i < kKeys; i += 2) Delete(Numbered("key", i));
  REQUIRE(CutMemoryTo(75));
  CHECK(Size().keys == kKeys / 2);
  CheckInvariants();
}

TEST_CASE_METHOD(EvictionFixture, "a deep cut of the limit is left mostly to upkeep") {
  constexpr size_t kMegabyte = size_t{1} << 20;
  engine.settings().maxmemory_policy = EvictionPolicy::kAllKeysRandom;
  for (size_t i = 0; i < 64; ++i) Write(Numbered("key", i), std::string(kMegabyte, 'v'));
  engine.memory().SetLimit(4 * kMegabyte);
  REQUIRE(MakeRoom(transaction));
  CHECK(Size().keys > 24);
  FinishUpkeep();
  CHECK(engine.memory().used() <= engine.memory().limit());
  CHECK(Size().keys > 0);
}

}  // namespace spillway
