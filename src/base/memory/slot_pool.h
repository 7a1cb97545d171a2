#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <absl/functional/function_ref.h>

#include "base/memory/block_arena.h"
#include "base/memory/cache_line.h"

namespace spillway {

// A handle to a slot of a SlotPool, half the size of a pointer. One pool can address 32 GB.
enum class Slot : uint32_t { kNone = 0 };

// A size-class allocator for small objects, with no header per object. A slab of equal slots is one
// arena block, except that a class's first few are smaller and on the heap. Not thread-safe.
class SlotPool {
 public:
  static constexpr size_t kMaxSlotSize = 1024;

  explicit SlotPool(BlockArena& arena);
  SlotPool(const SlotPool&) = delete;
  SlotPool& operator=(const SlotPool&) = delete;
  ~SlotPool();

  // The size of the slot that a request for `size` bytes gets.
  static size_t SlotSize(size_t size);

  // Slots are aligned to 8 bytes.
  Slot Allocate(size_t size);
  void Free(Slot slot);

  void* Address(Slot slot) const {
    const auto bits = static_cast<uint32_t>(slot);
    return blocks_[bits >> kOffsetBits] + (bits & kOffsetMask) * kAlignment;
  }

  // Whether some class has a slab's worth of free slots, so that Compact would free a slab.
  bool compactable() const { return compactable_classes_ != 0; }

  // Empties one sparse slab into the free slots of others. `moved` is called after each copy, while
  // both slots are readable, and must repoint whatever referred to the old slot.
  void Compact(absl::FunctionRef<void(Slot from, Slot to)> moved);

  // Moves up to `most` slabs to arena blocks below `mark`. Slots keep their handles, but their
  // addresses change.
  size_t MoveBlocksBelow(const void* mark, size_t most);

  // All the memory held, and the part of it that is free slots.
  size_t bytes() const;
  size_t free_bytes() const;

 private:
  static constexpr size_t kAlignment = 8;
  static constexpr int kOffsetBits = 10;
  static constexpr uint32_t kOffsetMask = (1U << kOffsetBits) - 1;
  static constexpr size_t kClassCount = 35;
  static constexpr uint16_t kNoOffset = 0xffff;
  static_assert(BlockArena::kBlockSize == kAlignment << kOffsetBits);

  // Offsets are in units of kAlignment. Slab 0 is never used, which makes 0 "none".
  struct Slab {
    bool in_arena() const;
    size_t bytes() const;

    uint32_t previous = 0;  // among the class's slabs with room
    uint32_t next = 0;      // among those slabs, or among the unused slab numbers
    uint16_t first_free = kNoOffset;
    uint16_t live = 0;
    uint16_t slots = 0;
    uint8_t size_class = 0;
  };

  struct SizeClass {
    uint32_t first_with_room = 0;
    uint32_t slots = 0;
    uint32_t free_slots = 0;
  };

  static Slot MakeSlot(uint32_t slab, size_t offset);
  void AddSlab(size_t size_class);
  void ReleaseSlab(uint32_t number);
  void FreeBlock(uint32_t slab);
  void Link(uint32_t slab);
  void Unlink(uint32_t slab);
  void CountFreeSlots(size_t size_class, ptrdiff_t change);
  uint32_t SparseSlab(size_t size_class) const;

  BlockArena& arena_;
  std::vector<char*> blocks_;  // apart from slabs_, since every lookup reads it
  std::vector<Slab> slabs_;
  uint32_t first_unused_slab_ = 0;
  size_t slab_bytes_ = 0;
  uint64_t compactable_classes_ = 0;
  // The size classes start a new cache line, since every allocation writes them while lookups on
  // other cores read the members above.
  alignas(kCacheLineSize) std::array<SizeClass, kClassCount> classes_{};
};

}  // namespace spillway
