#include "base/freeing_pace.h"

#include <thread>
#include <vector>

#include <catch2/catch.hpp>

namespace spillway {

TEST_CASE("a pace pauses after each slice, be it of few large blocks or many small ones") {
  const size_t blocks_per_slice = GENERATE(1, 1024);
  const size_t block_bytes = FreeingPace::kSlice / blocks_per_slice - FreeingPace::kCostOfBlock;
  std::vector<size_t> pauses;
  const FreeingPace pace([&](size_t bytes) { pauses.push_back(bytes); });

  for (size_t i = 1; i < 3 * blocks_per_slice; ++i) FreeingPace::CountBlock(block_bytes);

  const size_t slice_bytes = blocks_per_slice * block_bytes;
  CHECK(pauses == std::vector{slice_bytes, 2 * slice_bytes});
}

TEST_CASE("a pace holds only for its own thread, and while it exists") {
  int pauses = 0;
  {
    const FreeingPace pace([&](size_t) { ++pauses; });
    std::thread(FreeingPace::CountBlock, FreeingPace::kSlice).join();
  }
  FreeingPace::CountBlock(FreeingPace::kSlice);
  CHECK(pauses == 0);
}

}  // namespace spillway
