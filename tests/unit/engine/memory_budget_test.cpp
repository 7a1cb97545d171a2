#include "engine/memory/memory_budget.h"

#include <catch2/catch.hpp>

namespace spillway {
namespace {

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

}  // namespace
}  // namespace spillway
