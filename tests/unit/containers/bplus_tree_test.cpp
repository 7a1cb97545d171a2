#include "containers/bplus_tree.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <memory>

#include <catch2/catch.hpp>

#include "base/random.h"

namespace spillway {
namespace {

// So wide that nodes hold only a few, and a small test builds a deep tree.
struct WideTreeKey {
  auto operator<=>(const WideTreeKey& other) const { return number <=> other.number; }

  uint64_t number = 0;
  std::array<char, 136> padding{};
};

struct WeighByValue {
  size_t operator()(size_t value) const { return value; }
};

using WeightedTree = BplusTree<WideTreeKey, size_t, WeighByValue>;
using WeightedModel = std::map<uint64_t, size_t>;

bool TreeMatchesModel(const WeightedTree& tree, const WeightedModel& model) {
  tree.CheckInvariants();
  size_t rank = 0;
  auto place = tree.begin();
  for (const auto& [number, weight] : model) {
    if (place.key().number != number || place.value() != weight) return false;
    if (tree.rank(place) != rank) return false;
    if (tree.select(rank + weight - 1) != std::pair(place, weight - 1)) return false;
    rank += weight;
    ++place;
  }
  if (place != tree.end() || tree.rank(place) != rank) return false;
  if (tree.select(rank).first != tree.end()) return false;
  return std::all_of(model.rbegin(), model.rend(),
                     [&](const auto& entry) { return (--place).key().number == entry.first; });
}

void ChangeTreeAndModel(WeightedTree& tree, WeightedModel& model, Random& random, bool growing) {
  const uint64_t number = random.Below(3000);
  const size_t weight = 1 + random.Below(4);
  const auto agree = [&](WeightedTree::iterator place, WeightedModel::iterator expected) {
    return expected == model.end() ? place == tree.end() : place.key().number == expected->first;
  };
  const auto place = tree.lower_bound(WideTreeKey{number});
  const auto expected = model.lower_bound(number);
  REQUIRE((agree(place, expected) && agree(tree.find(WideTreeKey{number}), model.find(number)) &&
           agree(tree.upper_bound(WideTreeKey{number}), model.upper_bound(number))));
  if (random.Below(10) < (growing ? 7 : 1)) {
    REQUIRE(tree.emplace({number}, weight).second == model.emplace(number, weight).second);
  } else if (expected != model.end() && random.Below(4) == 0) {
    tree.modify(place, [&](size_t& value) { value = expected->second = weight; });
  } else if (expected != model.end()) {
    const auto following = model.erase(expected);
    REQUIRE(agree(tree.erase(place), following));
  }
}

TEST_CASE("A B+ tree agrees with std::map while it grows and shrinks") {
  Random random(GENERATE(1, 2, 3));
  WeightedTree tree;
  WeightedModel model;
  for (int step = 0; step < 16000; ++step) {
    ChangeTreeAndModel(tree, model, random, step % 8000 < 4000);
    if (step % 200 == 0) REQUIRE(TreeMatchesModel(tree, model));
  }
}

TEST_CASE("A B+ tree serves as a queue, and frees the values that it erases") {
  const auto shared = std::make_shared<int>();
  BplusTree<WideTreeKey, std::shared_ptr<int>> tree;
  for (uint64_t number = 0; number < 3000; ++number) {
    tree.emplace_back({number}, shared);
    if (number % 3 == 0) tree.erase(tree.begin());
    if (number % 7 == 1) tree.erase(--tree.end());
    if (number % 50 == 0) tree.CheckInvariants();
  }
  REQUIRE(static_cast<size_t>(shared.use_count()) == tree.size() + 1);
  auto moved = std::move(tree);
  for (auto place = moved.begin(); place != moved.end();) place = moved.erase(place);
  moved.CheckInvariants();
  REQUIRE(shared.use_count() == 1);
  REQUIRE(moved.bytes() == 0);
}

TEST_CASE("A B+ tree keeps its leaves full") {
  constexpr uint64_t kCount = 30000;
  BplusTree<uint64_t> tree;
  Random random(1);
  const auto bytes_per_key = [&](auto key_of) {
    for (uint64_t i = 0; i < kCount; ++i) tree.emplace(key_of(i));
    tree.CheckInvariants();
    return static_cast<double>(tree.bytes()) / kCount;
  };
  // Full leaves and their parents come to 9.0.
  SECTION("ascending") {
    REQUIRE(bytes_per_key([](uint64_t i) { return i; }) < 9.1);
  }
  SECTION("descending") {
    REQUIRE(bytes_per_key([](uint64_t i) { return ~i; }) < 9.3);
  }
  SECTION("random") {
    REQUIRE(bytes_per_key([&](uint64_t) { return random(); }) < 11);
  }
}

}  // namespace
}  // namespace spillway
