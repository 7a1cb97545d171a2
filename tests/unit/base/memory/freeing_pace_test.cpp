#include "base/memory/freeing_pace.h"

#include <thread>

#include <catch2/catch.hpp>

namespace spillway {

TEST_CASE("a pace pauses after each slice, be it of few large blocks or many small ones") {
  const size_t blocks_per_slice = GENERATE(1, 1024);
  const size_t block_bytes = FreeingPace::kSlice / blocks_per_slice - FreeingPace::kCostOfBlock;
  size_t pauses = 0;
  const FreeingPace pace([&] { ++pauses; });
  for (size_t blocks = 1; blocks <= 3 * blocks_per_slice; ++blocks) {
    FreeingPace::CountBlock(block_bytes);
    REQUIRE(pauses == blocks / blocks_per_slice);
  }
}

TEST_CASE("a pace holds only for its own thread, and while it exists") {
  int pauses = 0;
  {
    const FreeingPace pace([&] { ++pauses; });
    std::thread(FreeingPace::CountBlock, FreeingPace::kSlice).join();
  }
  FreeingPace::CountBlock(FreeingPace::kSlice);
  CHECK(pauses == 0);
}

}  // namespace spillway
