#include "containers/segmented_array.h"

#include <array>
#include <vector>

#include <catch2/catch.hpp>

#include "base/random.h"

namespace spillway {

// Twelve bytes do not divide a segment evenly.
TEMPLATE_TEST_CASE("a segmented array behaves like a vector", "", (std::array<uint32_t, 3>),
                   (std::array<uint32_t, 16>)) {
  BlockArena arena;
  SegmentedArray<TestType> array(GENERATE(false, true) ? &arena : nullptr);
  std::vector<TestType> model;
  Random random(11);
  for (const uint64_t percent_pushing : {85, 50, 10, 70, 0}) {
    for (int step = 0; step < 3000; ++step) {
      TestType element{};
      element.fill(static_cast<uint32_t>(random()));
      if (random.Below(100) < percent_pushing) {
        array.push_back(element);
        model.push_back(element);
      } else if (!model.empty()) {
        const size_t index = random.Below(model.size());
        array[index] = model[index] = element;
        REQUIRE(array.back() == model.back());
        array.pop_back();
        model.pop_back();
      }
    }
    REQUIRE(array.size() == model.size());
    for (size_t i = 0; i < model.size(); ++i) REQUIRE(array[i] == model[i]);
    CHECK(array.bytes() >= model.size() * sizeof(TestType));
    CHECK(array.bytes() < model.size() * sizeof(TestType) + 2 * BlockArena::kBlockSize);
  }
}

TEST_CASE("a segmented array returns its segments to the arena") {
  constexpr size_t kElementsInBlock = BlockArena::kBlockSize / sizeof(uint64_t);
  BlockArena arena;
  {
    SegmentedArray<uint64_t> array(&arena);
    for (uint64_t i = 0; i < 4 * kElementsInBlock; ++i) array.push_back(i);
    while (array.size() > 3 * kElementsInBlock) array.pop_back();
    CHECK(arena.idle_bytes() == 0);
    while (array.size() > 2 * kElementsInBlock) array.pop_back();
    CHECK(arena.idle_bytes() == BlockArena::kBlockSize);
  }
  CHECK(arena.idle_bytes() == 4 * BlockArena::kBlockSize);
}

}  // namespace spillway
