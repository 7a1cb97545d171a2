#pragma once

#include <array>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "base/memory/cache_line.h"
#include "base/memory/slot_pool.h"
#include "containers/chained_table.h"
#include "containers/expiry_heap.h"
#include "containers/lru_list.h"
#include "engine/entry.h"
#include "engine/key.h"
#include "engine/memory/memory_budget.h"

namespace spillway {

// An entry that has been found. The Partition methods that can move an entry update this.
struct EntryRef {
  explicit operator bool() const { return entry != nullptr; }
  Entry* operator->() const { return entry; }
  Entry& operator*() const { return *entry; }

  Entry* entry = nullptr;
  Slot slot = Slot::kNone;
  uint64_t hash = 0;
};

// One database's keys within one shard: their memory, table, LRU list and expiry heaps, kept in
// step. Because it is self-contained, FLUSHDB and SWAPDB only move pointers. Its shard's lock
// guards it. It applies no policy and reports to no one.
class Partition {
 public:
  Partition(BlockArena& arena, MemoryBudget& budget);
  Partition(const Partition&) = delete;
  Partition& operator=(const Partition&) = delete;
  ~Partition();

  size_t size() const { return table_.size(); }
  size_t bytes() const { return charge_.bytes(); }
  size_t charged_bytes() const { return charge_.charged(); }
  size_t slack_bytes() const { return pool_.free_bytes(); }
  size_t heap_bytes() const { return heap_bytes_; }

  size_t cold_keys() const { return table_.size() - lru_.size(); }
  size_t clean_keys() const { return clean_keys_; }
  // What spilling every value could not free.
  size_t unspillable_bytes() const {
    return cold_bytes_ + table_.bytes() + heaps_[0].bytes() + heaps_[1].bytes();
  }

  Entry& At(Slot slot) const { return *static_cast<Entry*>(pool_.Address(slot)); }
  EntryRef Ref(Slot slot) const { return {&At(slot), slot, KeyedHash(At(slot).key())}; }

  [[gnu::always_inline]] EntryRef Find(Key key) const {
    const Slot* found =
        table_.Find(key.hash, [&](Slot slot) { return At(slot).key() == key.name; });
    return found == nullptr ? EntryRef{} : EntryRef{&At(*found), *found, key.hash};
  }
  // Whether a reference taken under an earlier hold of the lock still names an entry.
  bool Holds(const EntryRef& ref) const;

  void PrefetchBucket(uint64_t hash) const { table_.PrefetchBucket(hash); }
  // Returns whether it has to be called again, one `depth` further.
  bool PrefetchEntry(uint64_t hash, int depth) const {
    const auto prefetch = [this](Slot slot) {
      PrefetchLine(At(slot).At(0));
      PrefetchLine(At(slot).At(kCacheLineSize));
    };
    return table_.ForCandidates(hash, prefetch, depth);
  }
  // Without comparing keys, so only good for prefetching. May be null.
  const Value* LikelyObject(uint64_t hash) const;

  // The shape of a new entry for `key`, with an empty string as its value.
  static EntryShape ShapeFor(std::string_view key);
  // The key must be absent. The caller fills in the text, the object and the timers.
  EntryRef Insert(Key key, EntryShape shape, UseMark mark);
  // Returns the entry's object, if it had one, for the caller to free.
  std::unique_ptr<Value> Erase(const EntryRef& ref);

  // Gives an entry another shape. What both shapes have is kept, text up to the shorter size; an
  // object must have been taken first. The caller fills in what is new.
  void Reshape(EntryRef& ref, EntryShape shape);

  // Drops the value for a handle, and returns the object, if there was one, for the caller to free.
  std::unique_ptr<Value> MakeCold(EntryRef& ref, ColdHandle handle);
  // Leaves a cold entry with no value, for the caller to give it one.
  void MakeHot(const EntryRef& ref);
  // For a cold entry of which no store has a copy to release. It lasts until MakeHot or Erase.
  void MarkDamaged(Entry& entry);
  const std::set<std::string>& damaged_keys() const { return damaged_keys_; }

  // For an entry in RAM. The caller then says where a clean one's value is: it sets a copy, or
  // `in_fallback`.
  void SetClean(Entry& entry, bool clean) {
    clean_keys_ += size_t{clean} - size_t{entry.shape.clean};
    entry.shape.clean = clean;
    entry.shape.in_fallback = false;
  }

  // For an entry whose shape has an object.
  void PutObject(Entry& entry, std::unique_ptr<Value> object);
  std::unique_ptr<Value> TakeObject(Entry& entry);
  void ObjectResized(size_t old_bytes, size_t new_bytes);

  std::optional<Millis> ExpiryTime(const Entry& entry, TimerKind kind) const {
    if (!entry.shape.has_timer(kind)) return std::nullopt;
    return heap(kind).ExpiryTimeAt(entry.timer(kind).heap_position);
  }
  bool IsDue(const Entry& entry, TimerKind kind, Millis now) const {
    return entry.shape.has_timer(kind) &&
           Timer::Rough(now) >= entry.timer(kind).rough_expiry_time &&
           now > heap(kind).ExpiryTimeAt(entry.timer(kind).heap_position);
  }
  void SetExpiryTime(EntryRef& ref, TimerKind kind, std::optional<Millis> expiry_time);

  // What a running snapshot has still to take from here.
  struct UnsavedKeys {
    int db;  // whose keys these were when it began
    uint64_t cursor = 0;
    bool scanned = false;
  };
  void OweAll(int db) {
    epoch_ = !epoch_;
    unsaved_ = {db};
  }
  bool IsUnsaved(const Entry& entry) const { return entry.shape.epoch != epoch_; }
  void MarkSaved(Entry& entry) const { entry.shape.epoch = epoch_; }
  std::optional<UnsavedKeys>& unsaved() { return unsaved_; }
  const std::optional<UnsavedKeys>& unsaved() const { return unsaved_; }

  // Packs the pool by one slab, if it can.
  bool Compact();
  // As BlockArena::MoveBelow.
  size_t MoveBlocksBelow(const void* mark, size_t most);
  // Stops counting against the budget, ahead of being destroyed in the background.
  void Abandon() { charge_.Waive(); }

  void CheckInvariants() const;

  // What the containers need to know about entries.
  struct TableView {
    uint64_t Hash(Slot slot) const { return KeyedHash(partition->At(slot).key()); }
    const void* Address(Slot slot) const { return &partition->At(slot); }
    const Partition* partition;
  };
  struct LinksOf {
    LruLinks<Slot>& operator()(Slot slot) const { return partition->At(slot).links; }
    const Partition* partition;
  };
  struct PositionOf {
    uint32_t& operator()(Slot slot) const { return partition->At(slot).timer(kind).heap_position; }
    const Partition* partition;
    TimerKind kind;
  };
  using Table = ChainedTable<Slot, TableView>;
  using Lru = LruList<Slot, LinksOf>;
  using Heap = ExpiryHeap<Slot, PositionOf>;

  const Table& table() const { return table_; }
  Lru& lru() { return lru_; }
  const Heap& heap(TimerKind kind) const { return heaps_[static_cast<size_t>(kind)]; }

 private:
  Heap& mutable_heap(TimerKind kind) { return heaps_[static_cast<size_t>(kind)]; }
  void Repoint(uint64_t hash, Slot from, Slot to);
  void FreeLongKey(const Entry& entry);
  void Recount();

  SlotPool pool_;
  // Every insertion writes the table's size and the list's ends. These alignments give those a
  // cache line apart from what lookups on other cores read.
  alignas(kCacheLineSize) Table table_;
  Lru lru_;
  alignas(kCacheLineSize) std::array<Heap, 2> heaps_;
  size_t heap_bytes_ = 0;  // objects and long keys
  size_t cold_bytes_ = 0;  // cold entries and their long keys
  size_t clean_keys_ = 0;
  bool epoch_ = false;
  MemoryCharge charge_;
  std::optional<UnsavedKeys> unsaved_;
  std::set<std::string> damaged_keys_;
};

}  // namespace spillway
