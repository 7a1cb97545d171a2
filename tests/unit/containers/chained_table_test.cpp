#include "containers/chained_table.h"

#include <algorithm>
#include <map>
#include <set>
#include <vector>

#include <catch2/catch.hpp>

namespace spillway {
namespace {

// Runs of `collisions` items share a whole hash, which makes chains as long as a test likes.
struct NumberTableTraits {
  uint64_t collisions = 1;

  uint64_t Hash(uint64_t item) const { return Random(item / collisions)(); }
  static const void* Address(uint64_t) { return nullptr; }
};

// A table of numbers, and the set that it should equal.
template <typename Item>
struct ModelledTable {
  explicit ModelledTable(uint64_t collisions = 1, BlockArena* arena = nullptr)
      : traits{collisions}, table(traits, arena) {}

  void Put(uint64_t number, bool present) {
    const auto item = static_cast<Item>(number);
    const Item* const found = table.Locate(traits.Hash(item), item);
    REQUIRE((found != nullptr && *found == item) == model.contains(item));
    if (present && model.insert(item).second) table.Insert(traits.Hash(item), item);
    if (!present && model.erase(item) == 1) table.Erase(traits.Hash(item), item);
  }

  void PutRange(uint64_t first, uint64_t last, bool present) {
    for (uint64_t number = first; number < last; ++number) Put(number, present);
  }

  void Verify() const {
    table.CheckInvariants();
    std::vector<Item> items;
    table.ForEach([&](Item item) { items.push_back(item); });
    std::ranges::sort(items);
    REQUIRE(std::ranges::equal(items, model));
    REQUIRE(table.size() == model.size());
  }

  NumberTableTraits traits;
  ChainedTable<Item, NumberTableTraits> table;
  std::set<Item> model;
};

}  // namespace

TEMPLATE_TEST_CASE("a chained table behaves like a set", "", uint32_t, uint64_t) {
  const uint64_t collisions = GENERATE(1, 40);
  Random random(5);
  BlockArena arena;
  ModelledTable<TestType> subject(collisions, &arena);
  for (const uint64_t percent_inserting : {90, 5, 60, 0}) {
    for (int step = 1; step <= 8000; ++step) {
      subject.Put(random.Below(3000), random.Below(100) < percent_inserting);
      if (step % 1000 == 0) subject.Verify();
    }
  }
}

TEMPLATE_TEST_CASE("a chained table resizes a bucket or two at a time", "", uint32_t, uint64_t) {
  constexpr uint64_t kItems = 5000;
  ModelledTable<TestType> subject;
  const auto& table = subject.table;
  for (const bool present : {true, false}) {
    for (uint64_t number = 0; number < kItems; ++number) {
      const size_t before = table.bucket_count();
      subject.Put(number, present);
      REQUIRE(std::max(before, table.bucket_count()) - std::min(before, table.bucket_count()) <= 2);
      REQUIRE(table.size() * 10 <= table.bucket_count() * TagBucket<TestType>::kCapacity * 7);
      REQUIRE(table.bytes() >= table.bucket_count() * 64);
    }
  }
  CHECK(table.bucket_count() == 1);
  CHECK(table.bytes() < 512);
}

TEMPLATE_TEST_CASE("a scan of a still table visits each item once", "", uint32_t, uint64_t) {
  ModelledTable<TestType> subject;
  for (uint64_t size = 0; size < 300; subject.Put(size++, true)) {
    std::multiset<TestType> seen;
    size_t calls = 0;
    uint64_t cursor = 0;
    do {
      cursor = subject.table.Scan(cursor, [&](TestType item) { seen.insert(item); });
    } while (++calls <= subject.table.bucket_count() && cursor != 0);
    REQUIRE(calls == subject.table.bucket_count());
    REQUIRE(std::ranges::equal(seen, subject.model));
  }
}

TEMPLATE_TEST_CASE("a scan misses nothing while the table resizes", "", uint32_t, uint64_t) {
  constexpr uint64_t kLasting = 30;
  Random random(6);
  for (int trial = 0; trial < 30; ++trial) {
    ModelledTable<TestType> subject;
    const uint64_t first = random.Below(1'000'000);
    uint64_t end = first + kLasting;
    subject.PutRange(first, end, true);

    std::set<TestType> seen;
    uint64_t cursor = 0;
    int calls = 0;
    do {
      // The table swings between a few buckets and a hundred.
      if (random.Below(4) == 0) {
        const uint64_t new_end = first + kLasting + random.Below(2) * random.Below(600);
        subject.PutRange(std::min(end, new_end), std::max(end, new_end), new_end > end);
        end = new_end;
      }
      cursor = subject.table.Scan(cursor, [&](TestType item) { seen.insert(item); });
      REQUIRE(++calls < 1000);
    } while (cursor != 0);
    REQUIRE(std::distance(seen.begin(),
                          seen.lower_bound(static_cast<TestType>(first + kLasting))) == kLasting);
  }
}

TEMPLATE_TEST_CASE("sampling favours no item, overflowed or not", "", uint32_t, uint64_t) {
  constexpr uint64_t kItems = 200;
  constexpr int kDrawsPerItem = 200;
  ModelledTable<TestType> subject;
  subject.PutRange(0, kItems, true);
  Random random(7);
  std::map<TestType, int> draws;
  for (uint64_t draw = 0; draw < kItems * kDrawsPerItem; ++draw) {
    ++draws[subject.table.Sample(random)];
  }
  REQUIRE(draws.size() == kItems);
  for (const auto& [item, count] : draws) {
    REQUIRE(subject.model.contains(item));
    REQUIRE(std::abs(count - kDrawsPerItem) < 60);  // four standard deviations
  }
}

TEST_CASE("sampling reaches the end of a long chain") {
  ModelledTable<uint64_t> subject(/*collisions=*/30);
  subject.PutRange(0, 30, true);
  Random random(8);
  std::set<uint64_t> drawn;
  for (int draw = 0; draw < 3000; ++draw) drawn.insert(subject.table.Sample(random));
  CHECK(drawn == subject.model);
}

TEST_CASE("the candidate for a hash is nearly always the item itself") {
  ModelledTable<uint32_t> subject;
  subject.PutRange(0, 1000, true);
  int right = 0;
  for (const uint32_t item : subject.model) {
    subject.table.ForCandidates(subject.traits.Hash(item), [&](uint32_t candidate) {
      if (candidate == item) ++right;
    });
  }
  CHECK(right > 900);
}

}  // namespace spillway
