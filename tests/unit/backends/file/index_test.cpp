#include <map>

#include "backends/file/started_file.h"

namespace spillway {
namespace {

TEST_CASE("An index block finds its slots through inserts and erasures, also when full") {
  const uint64_t tags = GENERATE(40, 1 << IndexBlock::kTagBits);
  Random random(tags);
  IndexBlock block;
  std::vector<IndexBlock::Slot> model;
  for (uint64_t offset = 1; offset < 1500; ++offset) {
    const IndexBlock::Slot slot{static_cast<uint32_t>(random.Below(tags)), offset};
    REQUIRE(block.Insert(slot) == (model.size() < IndexBlock::kSlots));
    if (model.size() < IndexBlock::kSlots) model.push_back(slot);
    std::swap(model[random.Below(model.size())], model.back());
    if (random.Below(3) == 0) {
      block.Erase(model.back());
      REQUIRE_FALSE(block.Holds(model.back()));
      model.pop_back();
    } else {
      block.Repoint(model.back(), offset << 20);
      model.back().offset = offset << 20;
    }
    if (offset % 100 == 0)
      REQUIRE(std::ranges::all_of(model, [&](auto s) { return block.Holds(s); }));
  }
  size_t slots = 0;
  block.ForEach([&](IndexBlock::Slot) { ++slots; });
  REQUIRE(slots == model.size());
}

struct IndexedFile : StartedFile {
  IndexLayout index() { return file.file().last_checkpoint().index; }
  uint64_t HashOf(std::string_view key) {
    return KeyFingerprinter(file.file().log().seed())(0, key).hash;
  }
};

TEST_CASE_METHOD(IndexedFile, "The index grows, and a lookup takes a few reads at any size") {
  size_t keys = 0;
  for (const size_t more : {300, 300, 2500}) {
    history.AddKeys(keys, more);
    keys += more;
    IndexAll();
    REQUIRE(index().slots_used == keys + 1);
  }
  REQUIRE(index().blocks() == 16);
  size_t reads = 0;
  disk.Follow([&](DiskCall) {
    ++reads;
    return Fault::kNone;
  });
  for (size_t i = 0; i < keys; ++i) REQUIRE(Must(file.file().Find(0, Numbered("key", i))));
  REQUIRE(reads < 4 * keys);
}

TEST_CASE_METHOD(IndexedFile, "Deleted keys give their slots back") {
  for (size_t first = 0; first < 1200; first += 300) {
    history.AddKeys(first, 300);
    IndexAll();
    history.Add([&](Database& db) {
      for (size_t i = first; i < first + 300; ++i) db.Delete(Key(Numbered("key", i)));
    });
    IndexAll();
    REQUIRE_FALSE(Must(file.file().Find(0, Numbered("key", first))));
  }
  REQUIRE(index().slots_used == 1);
  REQUIRE(index().blocks() == 1);
}

TEST_CASE_METHOD(IndexedFile, "Keys with the same tag are told apart") {
  std::map<uint32_t, std::string> by_tag;
  std::string one;
  std::string other;
  for (size_t i = 0; one == other; ++i) {
    other = Numbered("key", i);
    one = by_tag.emplace(IndexLayout().TagOf(HashOf(other)), other).first->second;
  }
  history.Add([&](Database& db) { db.SetString(Key(one), "one", kUnnamedEvent); });
  IndexAll();
  REQUIRE_FALSE(Must(file.file().Find(0, other)));
  history.Add([&](Database& db) { db.SetString(Key(other), "other", kUnnamedEvent); });
  IndexAll();
  history.Add([&](Database& db) { db.WriteString(Key(other), 5, "s", kUnnamedEvent); });
  IndexAll();
  history.Add([&](Database& db) { db.Delete(Key(one)); });
  IndexAll();
  REQUIRE_FALSE(Must(file.file().Find(0, one)));
}

TEST_CASE_METHOD(IndexedFile, "An index with a block that overflows grows early") {
  history.Add([&](Database& db) {
    for (size_t i = 0, added = 0; added <= IndexBlock::kSlots; ++i) {
      const std::string key = Numbered("key", i);
      if (HashOf(key) >> 63 != 0) continue;
      db.SetString(Key(key), "v", kUnnamedEvent);
      ++added;
    }
  });
  IndexAll();
  REQUIRE(index().blocks() == 4);
  REQUIRE_OK(file.Compact());
  REQUIRE(index().blocks() == 4);
  REQUIRE(Must(CommitsIn(disk.AfterPowerCut(), history)) == history.size());
}

TEST_CASE_METHOD(IndexedFile, "A flood of overwrites finds its slots, and estimates its size") {
  constexpr size_t kKeys = 17'000;
  REQUIRE_OK(file.WriteThrough(history.AddKeys(0, kKeys)));
  REQUIRE_OK(file.Checkpoint());
  history.AddKeys(1000, kKeys, std::string(50, 'v'));
  IndexAll();
  REQUIRE(index().slots_used == kKeys + 1001);
  const uint64_t estimate = file.file().last_checkpoint().catalog.live_bytes();
  REQUIRE_OK(file.Compact());
  REQUIRE(estimate == Approx(file.file().last_checkpoint().catalog.live_bytes()).epsilon(0.1));
}

}  // namespace
}  // namespace spillway
