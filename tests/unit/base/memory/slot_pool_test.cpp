#include "base/memory/slot_pool.h"

#include <cstring>
#include <map>
#include <string>

#include <catch2/catch.hpp>

#include "base/random.h"

namespace spillway {
namespace {

// A pool, and what each of its slots should hold.
class ModelledSlotPool {
 public:
  SlotPool& pool() { return pool_; }
  size_t size() const { return slots_.size(); }

  void Allocate(size_t size) {
    const Slot slot = pool_.Allocate(size);
    REQUIRE(slot != Slot::kNone);
    std::string bytes = std::to_string(random_());
    bytes.resize(SlotPool::SlotSize(size), bytes.back());
    std::memcpy(pool_.Address(slot), bytes.data(), bytes.size());
    REQUIRE(contents_.emplace(slot, std::pair(slots_.size(), bytes)).second);
    slots_.push_back(slot);
  }

  void FreeAny() {
    const size_t index = random_.Below(slots_.size());
    const Slot slot = std::exchange(slots_[index], slots_.back());
    contents_.at(slots_.back()).first = index;
    slots_.pop_back();
    REQUIRE(Read(slot) == contents_.at(slot).second);
    contents_.erase(slot);
    pool_.Free(slot);
  }

  void Compact() {
    pool_.Compact([this](Slot from, Slot to) {
      REQUIRE(Read(from) == contents_.at(from).second);
      auto node = contents_.extract(from);
      node.key() = slots_[node.mapped().first] = to;
      REQUIRE_FALSE(contents_.contains(to));
      contents_.insert(std::move(node));
    });
  }

  void Verify() const {
    size_t used = 0;
    for (const Slot slot : slots_) {
      REQUIRE(reinterpret_cast<uintptr_t>(pool_.Address(slot)) % 8 == 0);
      REQUIRE(Read(slot) == contents_.at(slot).second);
      used += Read(slot).size();
    }
    REQUIRE(pool_.bytes() >= used + pool_.free_bytes());
  }

 private:
  std::string_view Read(Slot slot) const {
    return {static_cast<const char*>(pool_.Address(slot)), contents_.at(slot).second.size()};
  }

  Random random_{3};
  BlockArena arena_;
  SlotPool pool_{arena_};
  std::vector<Slot> slots_;
  std::map<Slot, std::pair<size_t, std::string>> contents_;  // index in slots_, and bytes
};

}  // namespace

TEST_CASE("a slot fits its request with little to spare") {
  for (size_t size = 1; size <= SlotPool::kMaxSlotSize; ++size) {
    REQUIRE(SlotPool::SlotSize(size) >= size);
    REQUIRE(SlotPool::SlotSize(size) <= std::max<size_t>(24, size + 8 + size / 7));
  }
}

TEST_CASE("slots keep their bytes through allocation, freeing and compaction") {
  Random random(4);
  ModelledSlotPool model;
  for (const uint64_t percent_allocating : {80, 30, 70, 20}) {
    for (int step = 0; step < 5000; ++step) {
      if (model.size() == 0 || random.Below(100) < percent_allocating) {
        model.Allocate(1 + random.Below(step % 2 == 0 ? 64 : SlotPool::kMaxSlotSize));
      } else {
        model.FreeAny();
      }
      if (random.Below(50) == 0) model.Compact();
    }
    model.Verify();
  }
}

TEST_CASE("compaction leaves less than a slab of free slots") {
  const size_t size = GENERATE(24, 104, 1024);
  ModelledSlotPool model;
  const SlotPool& pool = model.pool();
  for (int i = 0; i < 3000; ++i) model.Allocate(size);
  for (const size_t left : {600, 0}) {
    while (model.size() > left) model.FreeAny();
    REQUIRE(pool.compactable());
    while (pool.compactable()) {
      const size_t before = pool.bytes();
      model.Compact();
      REQUIRE(pool.bytes() < before);
    }
    model.Verify();
    CHECK(pool.free_bytes() < BlockArena::kBlockSize);
  }
}

TEST_CASE("a pool of a few slots of every size takes little more than they do") {
  ModelledSlotPool model;
  size_t wanted = 0;
  for (size_t size = 24; size <= SlotPool::kMaxSlotSize; size += 8) {
    model.Allocate(size);
    wanted += size;
  }
  CHECK(model.pool().bytes() < wanted * 3 / 2);
}

TEST_CASE("a pool returns slabs to the arena as they empty, and the rest when it ends") {
  BlockArena arena;
  {
    SlotPool pool(arena);
    for (int small = 0; small < 32; ++small) pool.Allocate(BlockArena::kBlockSize / 8);
    std::vector<Slot> slots(80);
    for (Slot& slot : slots) slot = pool.Allocate(BlockArena::kBlockSize / 8);
    CHECK(pool.free_bytes() == 0);
    for (const Slot slot : slots) pool.Free(slot);
    CHECK(arena.idle_bytes() == 9 * BlockArena::kBlockSize);
  }
  CHECK(arena.idle_bytes() == 10 * BlockArena::kBlockSize);
}

}  // namespace spillway
