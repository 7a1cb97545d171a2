#include <map>
#include <string>

#include <catch2/catch.hpp>

#include "engine/fixture.h"

namespace spillway {
namespace {

struct ScanFixture : EngineFixture {
  // Scans to the end, calling `between` after each step. Returns how often each key was seen.
  template <typename Between>
  std::map<std::string, int> ScanAll(size_t count, Between between) {
    std::map<std::string, int> seen;
    uint64_t cursor = 0;
    do {
      size_t visited = 0;
      cursor = Run([&](Database& db) {
        return db.Scan(cursor, count, [&](std::string_view key, Type) {
          ++seen[std::string(key)];
          ++visited;
        });
      });
      REQUIRE(visited < count + 64);
      REQUIRE(cursor < uint64_t{1} << 53);
      between();
    } while (cursor != 0);
    return seen;
  }
};

}  // namespace

TEST_CASE_METHOD(ScanFixture, "a scan of a quiet database sees each of its keys once") {
  const size_t keys = GENERATE(0, 1, 9, 2000);
  Fill("key", keys);
  Fill("elsewhere", 10, {}, 1);
  std::map<std::string, int> expected;
  for (size_t i = 0; i < keys; ++i) expected[Numbered("key", i)] = 1;
  for (const size_t count : {1, 10, 100'000}) CHECK(ScanAll(count, [] {}) == expected);
}

TEST_CASE_METHOD(ScanFixture, "a scan sees every key that stays while the tables grow and shrink") {
  constexpr size_t kLasting = 300;
  constexpr size_t kMostPassing = 4000;
  // From a slow drift to a whole swing between two steps of the scan.
  const size_t pace = GENERATE(100, 500, 4000);
  Fill("lasting", kLasting);

  size_t passing = 0;
  bool growing = true;
  int turns = 0;
  const std::map<std::string, int> seen = ScanAll(pace == kMostPassing ? 50 : 5, [&] {
    for (size_t i = 0; i < pace; ++i) {
      if (growing) {
        Write(Numbered("passing", passing++), "value");
      } else {
        Delete(Numbered("passing", --passing));
      }
      if (passing == 0 || passing == kMostPassing) {
        growing = !growing;
        ++turns;
      }
    }
    RunUpkeep(transaction);
  });
  CHECK(turns > 0);
  for (size_t i = 0; i < kLasting; ++i) REQUIRE(seen.contains(Numbered("lasting", i)));
  CheckInvariants();
}

TEST_CASE_METHOD(ScanFixture, "a scan from a made-up cursor comes to an end") {
  Fill("key", 500);
  Random random(5);
  for (int attempt = 0; attempt < 200; ++attempt) {
    uint64_t cursor = random();
    for (int steps = 0; cursor != 0; ++steps) {
      REQUIRE(steps <= 50);
      cursor =
          Run([&](Database& db) { return db.Scan(cursor, 10, [](std::string_view, Type) {}); });
    }
  }
}

TEST_CASE_METHOD(ScanFixture, "any key can be drawn at random") {
  constexpr size_t kKeys = 50;
  Fill("key", kKeys);
  std::map<std::string, int> drawn;
  for (int i = 0; i < 5000; ++i) {
    ++drawn[Run([](Database& db) { return std::string(db.RandomKey().value()); })];
  }
  CHECK(drawn.size() == kKeys);
}

}  // namespace spillway
