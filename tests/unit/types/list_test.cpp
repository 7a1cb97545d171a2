#include "types/list/list.h"

#include <algorithm>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "base/random.h"
#include "types/rebuild.h"

namespace spillway {
namespace {

using ListItems = std::vector<std::string>;

ListItems ItemsOfList(const List& list) {
  ListItems items;
  list.ForEach([&](std::string_view item) { items.emplace_back(item); });
  return items;
}

// Makes the same random changes to a list and to a vector.
class ListTrial {
 public:
  explicit ListTrial(int64_t chunk_setting) : random_(chunk_setting) {
    limits.list_max_listpack_size = chunk_setting;
  }

  void Step(bool growing) {
    const ListEnd end = random_.Below(2) == 0 ? ListEnd::kFront : ListEnd::kBack;
    const std::string item = RandomItem();
    // The model is turned round, so that it only needs to work at its front.
    if (end == ListEnd::kBack) std::reverse(model.begin(), model.end());
    CheckReads(end, item);
    const uint64_t choice = random_.Below(growing ? 12 : 5);
    if (choice == 0) {
      Drop(end);
    } else if (choice == 1) {
      Remove(end, item);
    } else if (choice > 3) {
      list.Push(end, item, context_);
      model.insert(model.begin(), item);
    }
    if (end == ListEnd::kBack) std::reverse(model.begin(), model.end());
    if (choice == 2) Set(item);
    if (choice == 3) InsertBeside(end, item);
  }

  PackingLimits limits;
  ByteBuffer journal;
  List list;
  ListItems model;

 private:
  std::string RandomItem() {
    const uint64_t kind = random_.Below(12);
    if (kind < 6) return std::to_string(kind * kind * kind * kind);
    return std::string(kind == 11 && random_.Below(8) == 0 ? 9000 : (kind - 6) * 70, 'x');
  }

  void CheckReads(ListEnd end, const std::string& item) {
    const size_t skip = random_.Below(model.size() + 1);
    size_t next = skip;
    bool equal = true;
    list.ForEach(end, skip, model.size() - skip,
                 [&](std::string_view seen) { equal &= seen == model.at(next++); });
    REQUIRE((equal && next == model.size()));
    if (!model.empty()) REQUIRE(list.Peek(end).view() == model.front());

    ptrdiff_t found = 0;
    list.Search(item, end, skip, [&](size_t index) {
      ++found;
      equal &= list.At(index).view() == item;
      return true;
    });
    REQUIRE(equal);
    REQUIRE(found == std::count(model.data(), model.data() + skip, item));
  }

  void Drop(ListEnd end) {
    const size_t count = std::min<size_t>(random_.Below(7), model.size());
    list.Drop(end, count, context_);
    model.erase(model.begin(), model.begin() + static_cast<ptrdiff_t>(count));
  }

  void Remove(ListEnd end, const std::string& item) {
    const size_t most = random_.Below(6);
    size_t removed = 0;
    std::erase_if(model, [&](const std::string& other) {
      if (removed == most || other != item) return false;
      ++removed;
      return true;
    });
    REQUIRE(list.Remove(item, end, most, context_) == removed);
  }

  void Set(const std::string& item) {
    if (model.empty()) return;
    const size_t index = random_.Below(model.size());
    list.Set(index, item, context_);
    model[index] = item;
  }

  void InsertBeside(ListEnd side, const std::string& item) {
    const std::string pivot = RandomItem();
    const auto place = std::find(model.begin(), model.end(), pivot);
    REQUIRE(list.InsertBeside(pivot, side, item, context_) == (place != model.end()));
    if (place != model.end()) model.insert(side == ListEnd::kFront ? place : place + 1, item);
  }

  Random random_;
  EditContext context_{limits, Journal(&journal)};
};

TEST_CASE("A list behaves like a vector, and its journal and description rebuild it") {
  ListTrial trial(GENERATE(-2, -1, 0, 2, 7));
  for (int phase = 0; phase < 5; ++phase) {
    for (int step = 0; step < 250; ++step) {
      trial.Step(phase % 2 == 0);
      trial.list.CheckInvariants();
      REQUIRE(ItemsOfList(trial.list) == trial.model);
    }
    ForEachRebuilt(trial.list, trial.journal, [&](const List& rebuilt) {
      rebuilt.CheckInvariants();
      CHECK(ItemsOfList(rebuilt) == trial.model);
    });
  }
}

TEST_CASE("A list leaves its packed form past the limit and returns to it at half") {
  PackingLimits limits;
  limits.list_max_listpack_size = 4;
  const EditContext context{limits, Journal()};
  List list;
  for (int i = 0; i < 4; ++i) list.Push(ListEnd::kBack, "item", context);
  CHECK(list.encoding() == "listpack");
  CHECK(list.bytes() == 16 + 32);
  list.Push(ListEnd::kBack, "item", context);
  list.Drop(ListEnd::kBack, 2, context);
  CHECK(list.encoding() == "quicklist");
  list.Drop(ListEnd::kBack, 1, context);
  CHECK(list.encoding() == "listpack");
}

TEST_CASE("A list that is thinned out joins its chunks") {
  PackingLimits limits;
  limits.list_max_listpack_size = 100;
  const EditContext context{limits, Journal()};
  List list;
  for (int i = 0; i < 5000; ++i) list.Push(ListEnd::kBack, i % 100 == 0 ? "keep" : "x", context);
  CHECK(list.Remove("x", ListEnd::kFront, SIZE_MAX, context) == 4950);
  CHECK(list.encoding() == "listpack");
}

TEST_CASE("A list refuses operations that are damaged or do not fit") {
  const std::string_view item = "item";
  CHECK(EmptyRefuses<List>(ListOperation::kPushBack));
  CHECK(EmptyRefuses<List>(ListOperation::kDropFront, uint64_t{1}));
  CHECK(EmptyRefuses<List>(ListOperation::kSet, uint64_t{0}, item));
  CHECK(EmptyRefuses<List>(ListOperation::kInsertAfter, item, item));
  CHECK(EmptyRefuses<List>(ListOperation::kRemoveFromBack, item, uint64_t{1}));
  CHECK(EmptyRefuses<List>(static_cast<ListOperation>(9)));

  const PackingLimits limits;
  ByteBuffer journal;
  const EditContext context{limits, Journal(&journal)};
  List list;
  list.Push(ListEnd::kFront, "a", context);
  list.InsertBeside("a", ListEnd::kBack, "b", context);
  list.Set(0, "1000", context);
  list.Remove("b", ListEnd::kBack, 2, context);
  list.Drop(ListEnd::kFront, 1, context);
  CheckDamagedOperations<List>(journal.view(), 5);
}

}  // namespace
}  // namespace spillway
