#include "containers/packed_list.h"

#include <algorithm>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "base/memory/heap.h"
#include "base/random.h"

namespace spillway {
namespace {

std::string RandomPackedText(Random& random) {
  const auto integer = static_cast<int64_t>(random()) >> random.Below(64);
  switch (random.Below(6)) {
    case 0:
    case 1:
      return std::to_string(integer);
    case 2:
      return std::string(1, "0+- "[random.Below(4)]) + std::to_string(integer);
    case 3:
      return std::string(random.Below(random.Below(20) == 0 ? 20'000 : 140), 'x');
    default:
      return std::string(random.Below(4), static_cast<char>(random()));
  }
}

std::vector<std::string> Unpacked(const PackedList& list) {
  std::vector<std::string> items;
  for (const std::string_view item : list) items.emplace_back(item);
  return items;
}

void EditPackedListAtRandom(PackedList& list, std::vector<std::string>& model, Random& random) {
  const size_t end = random.Below(2) * model.size();
  const size_t index = random.Below(2) == 0 ? end : random.Below(model.size() + 1);
  const PackedList::Position at = list.Seek(index);
  const auto place = model.begin() + static_cast<ptrdiff_t>(index);
  const std::string text = RandomPackedText(random);
  const uint64_t choice = random.Below(model.size() < 30 ? 5 : 8);
  if (choice == 0) {
    list.Insert(at, text);
    model.insert(place, text);
  } else if (choice == 1) {
    list.Insert(at, text, "second");
    model.insert(place, {text, "second"});
  } else if (choice == 2 && index < model.size()) {
    list.Replace(at, text);
    *place = text;
  } else if (choice == 3) {
    PackedList rest = list.SplitOff(at);
    rest.Append(list);
    list = rest;
    std::rotate(model.begin(), place, model.end());
  } else {
    const size_t count = std::min<size_t>(random.Below(4), model.size() - index);
    list.Erase(at, count);
    model.erase(place, place + static_cast<ptrdiff_t>(count));
  }
}

TEST_CASE("A packed list behaves like a vector of strings") {
  Random random(GENERATE(1U, 2U, 3U));
  PackedList list;
  std::vector<std::string> model;
  for (int step = 0; step < 3000; ++step) {
    EditPackedListAtRandom(list, model, random);
    list.CheckInvariants();
    REQUIRE(list.size() == model.size());
    REQUIRE(Unpacked(list) == model);

    const std::string wanted = RandomPackedText(random);
    const size_t index = std::find(model.begin(), model.end(), wanted) - model.begin();
    REQUIRE(list.Find(wanted).value_or(list.past_last()) == list.Seek(index));
    if (index < model.size()) REQUIRE(list.IntegerAt(list.Seek(index)) == ParseInteger(wanted));
  }
}

TEST_CASE("A packed list searched with a stride passes over the items between") {
  PackedList list;
  for (const char* item : {"a", "b", "b", "7"}) list.PushBack(item);
  CHECK(list.Find("b") == list.Seek(1));
  CHECK(list.Find("b", 2) == list.Seek(2));
  CHECK_FALSE(list.Find("7", 2));
}

TEST_CASE("Packed items take the room that their layout promises") {
  const auto [text, size] = GENERATE(table<std::string, size_t>({{"127", 1},
                                                                 {"128", 3},
                                                                 {"-4096", 3},
                                                                 {"4096", 4},
                                                                 {"-32768", 4},
                                                                 {"8388607", 5},
                                                                 {"2147483647", 6},
                                                                 {"9223372036854775807", 10},
                                                                 {"-9223372036854775808", 10},
                                                                 {"9223372036854775808", 21},
                                                                 {"", 2},
                                                                 {std::string(87, 'x'), 89},
                                                                 {std::string(88, 'x'), 92}}));
  PackedList list;
  list.PushBack(text);
  CHECK(list.item_bytes() == size);
  CHECK(list.At(PackedList::kFirst).view() == text);
}

TEST_CASE("A packed list keeps its sizes as they pass 16 bits, and on the way back") {
  constexpr size_t kItems = 90'000;
  PackedList list;
  bool sizes_hold = true;
  const auto expect = [&](size_t items) {
    sizes_hold &= list.size() == items && list.item_bytes() == items;
    if (items % 8191 == 0) list.CheckInvariants();
  };
  for (size_t items = 1; items <= kItems; ++items) {
    list.PushBack("7");
    expect(items);
  }
  for (size_t items = kItems; items-- > 0;) {
    list.Erase(PackedList::kFirst);
    expect(items);
  }
  CHECK(sizes_hold);
}

TEST_CASE("A packed list gives memory back as it empties") {
  PackedList list;
  for (int i = 0; i < 1000; ++i) list.PushBack("item");
  CHECK(list.bytes() == HeapBytes(list.item_bytes()));
  while (list.size() > 1) list.Erase(PackedList::kFirst);
  CHECK(list.bytes() <= 48);
  list.Erase(PackedList::kFirst);
  CHECK(list.bytes() == 0);
}

}  // namespace
}  // namespace spillway
