#include "containers/double_decker.h"

#include <algorithm>
#include <compare>
#include <cstdint>
#include <set>

#include <catch2/catch.hpp>

#include "base/random.h"

namespace spillway {
namespace {

struct Passenger {
  auto operator<=>(const Passenger&) const = default;

  uint32_t key = 0;
  uint32_t seat = 0;
};

// A search key that is not an item: the place after everything with this key.
struct PastKey {
  uint32_t key;
};

struct PassengerKey {
  uint32_t operator()(const auto& keyed) const { return keyed.key; }
};

using Bus = DoubleDecker<Passenger, PassengerKey>;
using BusModel = std::set<Passenger>;

std::strong_ordering BySeat(const Passenger& a, const Passenger& b) { return a.seat <=> b.seat; }

template <typename Compare>
void Board(Bus& bus, Passenger passenger, Compare compare) {
  Bus::Hint hint;
  const Bus::iterator position = bus.lower_bound(passenger, compare, hint);
  bus.emplace_before(position, hint, passenger);
}

bool BusMatchesModel(const Bus& bus, const BusModel& model) {
  bus.CheckInvariants(BySeat);
  size_t rank = 0;
  Bus::iterator position = bus.begin();
  for (const Passenger& expected : model) {
    if (*position != expected || bus.rank(position) != rank) return false;
    if (bus.select(rank++) != position) return false;
    ++position;
  }
  if (position != bus.end() || bus.select(rank) != position || bus.rank(position) != rank) {
    return false;
  }
  return std::all_of(model.rbegin(), model.rend(), [&](Passenger p) { return *--position == p; });
}

bool HintMatchesModel(const Bus::Hint& hint, const BusModel& model, Passenger passenger) {
  const auto past_key = model.lower_bound({passenger.key + 1, 0});
  const bool key_match = model.lower_bound({passenger.key, 0}) != past_key;
  return hint.match == model.contains(passenger) && hint.key_match == key_match &&
         hint.key_tail == (key_match && model.lower_bound(passenger) == past_key);
}

void ChangeBusAndModel(Bus& bus, BusModel& model, Passenger passenger, Random& random, bool add) {
  const auto agree = [&](Bus::iterator position, BusModel::iterator expected) {
    return expected == model.end() ? position == bus.end() : *position == *expected;
  };
  const auto always_less = [](const Passenger&, PastKey) { return std::weak_ordering::less; };
  Bus::Hint hint;
  const Bus::iterator position = bus.lower_bound(passenger, BySeat, hint);
  const auto expected = model.lower_bound(passenger);
  REQUIRE((agree(position, expected) && HintMatchesModel(hint, model, passenger) &&
           agree(bus.find(passenger, BySeat), model.find(passenger)) &&
           agree(bus.lower_bound(PastKey{passenger.key}, always_less),
                 model.lower_bound({passenger.key + 1, 0}))));
  if (add && !hint.match) {
    REQUIRE(agree(bus.emplace_before(position, hint, passenger), model.insert(passenger).first));
  } else if (!add && expected != model.end()) {
    const auto following = random.Below(2) == 0 ? bus.erase(position) : bus.erase(&*position);
    REQUIRE(agree(following, model.erase(expected)));
  }
}

TEST_CASE("A double-decker agrees with std::set, whatever the size of its ties") {
  const uint32_t keys = GENERATE(1, 15, 300, 100000);
  Random random(keys);
  Bus bus;
  BusModel model;
  for (int step = 0; step < 12000; ++step) {
    const Passenger passenger{static_cast<uint32_t>(random.Below(keys)),
                              static_cast<uint32_t>(random.Below(3000))};
    const bool add = random.Below(10) < (step % 6000 < 3000 ? 8 : 1);
    ChangeBusAndModel(bus, model, passenger, random, add);
    if (step % 300 == 0) REQUIRE(BusMatchesModel(bus, model));
  }
  while (!bus.empty()) bus.erase(bus.begin());
  REQUIRE(bus.bytes() == 0);
}

TEST_CASE("An item that is alone on its key takes no allocation") {
  Bus bus;
  Board(bus, {1, 0}, BySeat);
  const size_t one_leaf = bus.bytes();
  Board(bus, {2, 0}, BySeat);
  REQUIRE(bus.bytes() == one_leaf);
  Board(bus, {2, 1}, BySeat);
  REQUIRE(bus.bytes() == one_leaf + HeapBytes(2 * sizeof(Passenger)));
  bus.erase(bus.select(1));
  REQUIRE(bus.bytes() == one_leaf);
}

TEST_CASE("A million items on one key take a logarithmic number of comparisons") {
  constexpr uint32_t kCount = 1'000'000;
  Bus bus;
  for (uint32_t i = 0; i < kCount; ++i) {
    bus.emplace_before(bus.end(), {.key_match = i > 0, .key_tail = i > 0}, {7, 2 * i});
  }
  size_t comparisons = 0;
  const auto counted = [&](const Passenger& a, const Passenger& b) {
    ++comparisons;
    return BySeat(a, b);
  };
  for (uint32_t rank = 0; rank < kCount; rank += 997) {
    const Passenger passenger{7, 2 * rank + 1};
    comparisons = 0;
    Board(bus, passenger, counted);
    const Bus::iterator position = bus.find(passenger, counted);
    REQUIRE(bus.rank(position) == rank + 1);
    REQUIRE(*bus.erase(&*position) == Passenger{7, 2 * rank + 2});
    // Two searches, each of log2(n) steps and a little rounding on every level.
    REQUIRE(comparisons <= 2 * (20 + 8));
  }
  REQUIRE(bus.size() == kCount);
}

}  // namespace
}  // namespace spillway
