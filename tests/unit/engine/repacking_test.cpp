#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "engine/fixture.h"
#include "engine/memory/heap_keeper.h"
#include "types/hash/hash.h"

namespace spillway {
namespace {

struct RepackingFixture : EngineFixture {
  const Value* ObjectOf(std::string_view key, int db) {
    return Run([&](Database& database) { return database.View(key)->object; }, db);
  }
  // Returns the number of slices.
  int RepackAll(Repacking::Filter filter) {
    int slices = 1;
    for (Repacking repacking; repacking.Step(transaction, filter);) ++slices;
    return slices;
  }
};

TEST_CASE_METHOD(RepackingFixture, "Repacking moves each small value once, a slice at a time") {
  constexpr size_t kKeys = 3000;
  const auto value_of = [](size_t i) { return Numbered(std::string(2000, 'v'), i); };
  const auto db_of = [](size_t i) { return i % 2 == 0 ? 0 : 9; };
  for (size_t i = 0; i < kKeys; ++i) Write(Numbered("key", i), value_of(i), In(1000), db_of(i));
  Fill("short", 100);
  Write("large", std::string(Repacking::kLargestValue, 'v'));
  const Value* const large = ObjectOf("large", 0);
  const uint64_t changes = Counters().changes;
  const size_t used = engine.memory().used();
  events.Take();

  size_t offered = 0;
  const int slices = RepackAll([&](const void*) { return ++offered != 0; });

  CHECK(offered == kKeys);
  CHECK(slices > 20);
  CHECK(ObjectOf("large", 0) == large);
  CHECK(Counters().changes == changes);
  CHECK(events.Take().empty());
  CHECK(engine.memory().used() == used);
  CHECK(Size().keys_with_expiry_time + Size(9).keys_with_expiry_time == kKeys);
  for (size_t i = 0; i < kKeys; ++i) REQUIRE(Read(Numbered("key", i), db_of(i)) == value_of(i));
  CheckInvariants();
}

TEST_CASE_METHOD(RepackingFixture, "Repacking moves only what its filter accepts") {
  Write("stays", std::string(2000, 's'));
  Write("moves", std::string(2000, 'm'));
  const Value* const staying = ObjectOf("stays", 0);
  const Value* const moving = ObjectOf("moves", 0);

  RepackAll([&](const void* value) { return value == moving; });

  CHECK(ObjectOf("stays", 0) == staying);
  CHECK(ObjectOf("moves", 0) != moving);
}

TEST_CASE_METHOD(RepackingFixture, "Repacking keeps the order of a hash's fields") {
  const size_t removed = GENERATE(0, 300);
  Modify<Hash>("hash", [&](Hash& hash, const EditContext& context) {
    for (size_t i = 0; i < 600; ++i) hash.Put(Numbered("field", i), "value", context);
    for (size_t i = 0; i < removed; ++i) hash.Remove(Numbered("field", i), context);
  });
  const auto fields = [&] {
    std::vector<std::string> names;
    static_cast<const Hash*>(ObjectOf("hash", 0))
        ->ForEach([&](std::string_view name, std::string_view) { names.emplace_back(name); });
    return names;
  };
  const std::vector<std::string> before = fields();
  const Value* const original = ObjectOf("hash", 0);

  RepackAll([](const void*) { return true; });

  CHECK(fields() == before);
  if (removed == 0) CHECK(ObjectOf("hash", 0) != original);
  CheckInvariants();
}

}  // namespace
}  // namespace spillway
