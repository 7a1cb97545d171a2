#include <chrono>
#include <future>
#include <memory>
#include <string>
#include <thread>

#include <catch2/catch.hpp>

#include "engine/fixture.h"
#include "engine/memory/eviction.h"
#include "engine/memory/memory_budget.h"
#include "engine/random_work.h"
#include "types/list/list.h"

namespace spillway {
namespace {

// A collection of any stated size, which tells on what thread it was destroyed.
class TracedValue final : public Value {
 public:
  explicit TracedValue(size_t bytes) : bytes_(bytes) {}
  ~TracedValue() override { destroyer_.set_value(std::this_thread::get_id()); }

  std::future<std::thread::id> destroyer() { return destroyer_.get_future(); }

  Type type() const override { return Type::kList; }
  std::string_view encoding() const override { return "traced"; }
  size_t bytes() const override { return bytes_; }
  bool vacant() const override { return false; }
  std::unique_ptr<Value> Clone() const override { return std::make_unique<TracedValue>(bytes_); }
  void Describe(const Journal&) const override {}
  absl::Status Apply(JournalReader, const PackingLimits&) override {
    return Error("no operations");
  }

 private:
  size_t bytes_;
  std::promise<std::thread::id> destroyer_;
};

struct MemoryFixture : EngineFixture {
  void PutTraced(size_t bytes) {
    auto value = std::make_unique<TracedValue>(bytes);
    destroyer = value->destroyer();
    Run([&](Database& db) { db.Put(Key("key"), std::move(value), kUnnamedEvent, In(10)); });
  }

  bool FreedInBackground() {
    REQUIRE(destroyer.wait_for(std::chrono::minutes(1)) == std::future_status::ready);
    return destroyer.get() != std::this_thread::get_id();
  }

  void EvictEverything() {
    engine.settings().maxmemory_policy = EvictionPolicy::kAllKeysLru;
    engine.memory().SetLimit(1);
    MakeRoom(transaction);
  }

  size_t used() { return engine.memory().used(); }

  std::future<std::thread::id> destroyer;
};

}  // namespace

TEST_CASE("the budget counts what other threads gather, and is exact near its limit") {
  constexpr size_t kLimit = size_t{64} << 20;
  MemoryBudget budget;
  budget.SetLimit(kLimit);
  MemoryCharge small(budget);
  std::jthread([&] { small.Set(100); }).join();
  CHECK(budget.used() == 100);
  MemoryCharge large(budget);
  large.Set(kLimit - (size_t{1} << 20));
  const size_t room = kLimit - large.charged();
  std::jthread([&] { small.Set(room); }).join();
  CHECK(budget.used() == kLimit);
  CHECK_FALSE(budget.over_ceiling());
  small.Set(room + 1);
  CHECK(budget.over_ceiling());
}

TEST_CASE_METHOD(MemoryFixture, "the memory count returns to its start, however the keys go") {
  const size_t start = used();
  RandomWork work(7);
  for (int step = 0; step < 2000; ++step) Run([&](Database& db) { work.Step(db); }, step % 2);
  Fill("key", 2000);
  REQUIRE(used() > start + 2000 * 100);
  CheckInvariants();

  const auto for_each_key = [&](auto act) {
    const auto in_database = [&](Database& db) {
      std::vector<std::string> keys;
      db.ForEachKey([&](std::string_view key, Type) { keys.emplace_back(key); });
      for (const std::string& key : keys) act(db, Key(key));
    };
    for (const int db : {0, 1}) Run(in_database, db);
  };
  SECTION("deleted") {
    for_each_key([](Database& db, Key key) { db.Delete(key); });
  }
  SECTION("expired") {
    for_each_key([](Database& db, Key key) { db.SetExpiryTime(key, db.now(), kUnnamedEvent); });
    clock.Advance(1);
  }
  SECTION("evicted") { EvictEverything(); }
  SECTION("flushed") {
    Run([](Database& db) { db.Flush(/*in_background=*/false); }, 0);
    Run([](Database& db) { db.Flush(/*in_background=*/true); }, 1);
  }
  FinishUpkeep();
  CHECK(used() == start);
}

TEST_CASE_METHOD(MemoryFixture, "the memory count follows a value that changes in place") {
  constexpr size_t kItems = 1000;
  const std::string item(1000, 'i');
  const auto push = [&](List& list, const EditContext& context) {
    list.Push(ListEnd::kBack, item, context);
  };
  Modify<List>("list", push);
  const size_t start = used();
  for (size_t i = 0; i < kItems; ++i) Modify<List>("list", push);
  CHECK(used() - start > kItems * item.size());
  CHECK(used() - start < kItems * item.size() * 3 / 2);

  Modify<List>("list", [&](List& list, const EditContext& context) {
    list.Drop(ListEnd::kFront, kItems, context);
  });
  CHECK(used() < start + 10 * item.size());
  CHECK(engine.memory().peak() > kItems * item.size());
}

TEST_CASE_METHOD(MemoryFixture,
                 "upkeep packs what deletes leave behind, and keeps the rest intact") {
  constexpr size_t kKeys = 20'000;
  const auto value_of = [](size_t i) { return Numbered(std::string(100, 'v'), i); };
  for (size_t i = 0; i < kKeys; ++i) Write(Numbered("key", i), value_of(i), In(1000));
  const size_t full = used();
  for (size_t i = 0; i < kKeys; ++i) {
    if (i % 10 != 0) Delete(Numbered("key", i));
  }
  FinishUpkeep();
  CHECK(used() < full / 4);
  CHECK(engine.arena().idle_bytes() < full / 4);
  CheckInvariants();
  for (size_t i = 0; i < kKeys; i += 10) REQUIRE(Read(Numbered("key", i)) == value_of(i));
}

TEST_CASE_METHOD(MemoryFixture, "only a huge value is freed in the background, however it goes") {
  constexpr size_t kHuge = size_t{16} << 20;
  const size_t bytes = GENERATE_COPY(size_t{1000}, kHuge);
  PutTraced(bytes);

  SECTION("deleted") { Delete("key"); }
  SECTION("overwritten") { Write("key", "small"); }
  SECTION("evicted") { EvictEverything(); }
  SECTION("expired on sight") {
    clock.Advance(11);
    Read("key");
  }
  SECTION("expired unread") {
    clock.Advance(11);
    FinishUpkeep();
  }
  CHECK(used() < kHuge);
  CHECK(FreedInBackground() == (bytes == kHuge));
}

TEST_CASE_METHOD(MemoryFixture, "a flush frees in the background if it is asked to") {
  const bool in_background = GENERATE(false, true);
  PutTraced(1000);
  Run([&](Database& db) { db.Flush(in_background); });
  CHECK(used() == 0);
  CHECK(FreedInBackground() == in_background);
}

TEST_CASE("A small share is charged exactly") {
  MemoryBudget budget;
  MemoryCharge charge(budget);
  for (const size_t bytes : {1000, 1001, 999, 0}) {
    charge.Set(bytes);
    CHECK(budget.used() == bytes);
  }
}

TEST_CASE("A large share is never undercharged, and its small changes leave the total alone") {
  constexpr size_t kLarge = size_t{10} << 20;
  MemoryBudget budget;
  {
    MemoryCharge charge(budget);
    charge.Set(kLarge);
    const size_t total = budget.used();
    for (const size_t bytes : {kLarge - 2000, kLarge + 2000, kLarge}) {
      charge.Set(bytes);
      CHECK(charge.bytes() == bytes);
      CHECK(budget.used() == total);
    }
    for (size_t step = 0; step < 200; ++step) {
      charge.Set(step < 100 ? charge.bytes() + 1000 : charge.bytes() - 3000);
      REQUIRE(budget.used() - charge.bytes() <= 16384);
    }
  }
  CHECK(budget.used() == 0);
}

}  // namespace spillway
