#include "base/memory/slot_pool.h"

#include <bit>
#include <bitset>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

#include "base/memory/block_arena.h"
#include "base/memory/bytes.h"
#include "base/memory/heap.h"
#include "base/status.h"

namespace spillway {
namespace {

// Above 256 bytes, each size is the largest that fits some whole number of slots in a slab.
constexpr std::array<uint16_t, 35> kSlotSizes = {
    24,  32,  40,  48,  56,  64,  72,  80,  88,  96,  104, 112, 120, 128, 144, 160, 176, 192,
    208, 224, 240, 256, 288, 320, 352, 384, 424, 480, 544, 624, 680, 744, 816, 904, 1024};

constexpr auto kSlotsPerSlab = [] {
  std::array<uint16_t, kSlotSizes.size()> counts{};
  for (size_t i = 0; i < counts.size(); ++i) {
    counts[i] = static_cast<uint16_t>(BlockArena::kBlockSize / kSlotSizes[i]);
  }
  return counts;
}();

constexpr auto kClassByWords = [] {
  std::array<uint8_t, SlotPool::kMaxSlotSize / 8 + 1> classes{};
  uint8_t size_class = 0;
  for (size_t words = 0; words < classes.size(); ++words) {
    if (kSlotSizes[size_class] < words * 8) ++size_class;
    classes[words] = size_class;
  }
  return classes;
}();

size_t SizeClassOf(size_t size) { return kClassByWords[(size + 7) / 8]; }

// There is a pool for each database in each shard, so a class that holds little must cost little.
constexpr size_t kSmallSlabSize = 1024;
constexpr size_t kMostInSmallSlabs = 4 * BlockArena::kBlockSize;

// A free slot starts with the offset of the next one in its slab.
void MarkFree(void* slot, size_t size, uint16_t next) {
  StoreLittleEndian(static_cast<char*>(slot), next);
  Poison(static_cast<char*>(slot) + sizeof next, size - sizeof next);
}

uint16_t NextFree(const void* slot) {
  return LoadLittleEndian<uint16_t>(static_cast<const char*>(slot));
}

}  // namespace

SlotPool::SlotPool(BlockArena& arena) : arena_(arena), blocks_(1), slabs_(1) {
  static_assert(kSlotSizes.size() == kClassCount);
}

SlotPool::~SlotPool() {
  for (uint32_t slab = 0; slab < blocks_.size(); ++slab) {
    if (blocks_[slab] != nullptr) FreeBlock(slab);
  }
}

size_t SlotPool::SlotSize(size_t size) { return kSlotSizes[SizeClassOf(size)]; }

Slot SlotPool::Allocate(size_t size) {
  SPILLWAY_CHECK(size <= kMaxSlotSize);
  const size_t size_class = SizeClassOf(size);
  if (classes_[size_class].first_with_room == 0) AddSlab(size_class);
  const uint32_t number = classes_[size_class].first_with_room;
  Slab& slab = slabs_[number];
  const Slot slot = MakeSlot(number, slab.first_free);
  slab.first_free = NextFree(Address(slot));
  ++slab.live;
  if (slab.first_free == kNoOffset) Unlink(number);
  CountFreeSlots(size_class, -1);
  Unpoison(Address(slot), kSlotSizes[size_class]);
  return slot;
}

void SlotPool::Free(Slot slot) {
  const uint32_t number = static_cast<uint32_t>(slot) >> kOffsetBits;
  Slab& slab = slabs_[number];
  if (slab.first_free == kNoOffset) Link(number);
  MarkFree(Address(slot), kSlotSizes[slab.size_class], slab.first_free);
  slab.first_free = static_cast<uint32_t>(slot) & kOffsetMask;
  CountFreeSlots(slab.size_class, 1);
  // A class keeps its last slab with room, or a key that comes and goes would take and return one
  // each time. Compact frees that slab.
  if (--slab.live == 0 && (slab.previous != 0 || slab.next != 0)) {
    Unlink(number);
    ReleaseSlab(number);
  }
}

void SlotPool::Compact(absl::FunctionRef<void(Slot, Slot)> moved) {
  if (!compactable()) return;
  const size_t size_class = std::countr_zero(compactable_classes_);
  const size_t size = kSlotSizes[size_class];
  const uint32_t number = SparseSlab(size_class);
  Unlink(number);

  std::bitset<kOffsetMask + 1> is_free;
  for (uint16_t offset = slabs_[number].first_free; offset != kNoOffset;
       offset = NextFree(Address(MakeSlot(number, offset)))) {
    is_free[offset] = true;
  }
  for (size_t i = 0; i < slabs_[number].slots; ++i) {
    const size_t offset = i * size / kAlignment;
    if (is_free[offset]) continue;
    const Slot from = MakeSlot(number, offset);
    const Slot to = Allocate(size);
    std::memcpy(Address(to), Address(from), size);
    moved(from, to);
  }
  CountFreeSlots(size_class, slabs_[number].live);
  ReleaseSlab(number);
}

size_t SlotPool::bytes() const {
  return slab_bytes_ + slabs_.size() * (sizeof(Slab) + sizeof(char*));
}

size_t SlotPool::free_bytes() const {
  size_t bytes = 0;
  for (size_t i = 0; i < kClassCount; ++i) bytes += size_t{classes_[i].free_slots} * kSlotSizes[i];
  return bytes;
}

size_t SlotPool::MoveBlocksBelow(const void* mark, size_t most) {
  size_t moved = 0;
  for (size_t slab = 1; slab < blocks_.size() && moved < most; ++slab) {
    if (slabs_[slab].in_arena()) moved += arena_.MoveBelow(mark, std::span(&blocks_[slab], 1), 1);
  }
  return moved;
}

bool SlotPool::Slab::in_arena() const { return slots == kSlotsPerSlab[size_class]; }

size_t SlotPool::Slab::bytes() const {
  return in_arena() ? BlockArena::kBlockSize : HeapBytes(size_t{slots} * kSlotSizes[size_class]);
}

Slot SlotPool::MakeSlot(uint32_t slab, size_t offset) {
  return static_cast<Slot>(slab << kOffsetBits | offset);
}

void SlotPool::AddSlab(size_t size_class) {
  uint32_t number = first_unused_slab_;
  if (number != 0) {
    first_unused_slab_ = slabs_[number].next;
  } else {
    if (slabs_.size() >> (32 - kOffsetBits) != 0) throw std::bad_alloc();
    number = static_cast<uint32_t>(slabs_.size());
    slabs_.emplace_back();
    blocks_.emplace_back();
  }
  const size_t size = kSlotSizes[size_class];
  const bool small = classes_[size_class].slots * size < kMostInSmallSlabs;
  Slab& slab = slabs_[number] = {
      .slots = small ? static_cast<uint16_t>(kSmallSlabSize / size) : kSlotsPerSlab[size_class],
      .size_class = static_cast<uint8_t>(size_class)};
  char* const block = static_cast<char*>(small ? HeapAllocate(slab.bytes()) : arena_.Allocate());
  for (size_t i = slab.slots; i-- > 0;) {
    MarkFree(block + i * size, size, slab.first_free);
    slab.first_free = static_cast<uint16_t>(i * size / kAlignment);
  }
  blocks_[number] = block;
  Link(number);
  slab_bytes_ += slab.bytes();
  classes_[size_class].slots += slab.slots;
  CountFreeSlots(size_class, slab.slots);
}

void SlotPool::ReleaseSlab(uint32_t number) {
  Slab& slab = slabs_[number];
  CountFreeSlots(slab.size_class, -ptrdiff_t{slab.slots});
  classes_[slab.size_class].slots -= slab.slots;
  slab_bytes_ -= slab.bytes();
  FreeBlock(number);
  slab.next = first_unused_slab_;
  first_unused_slab_ = number;
}

void SlotPool::FreeBlock(uint32_t slab) {
  char* const block = std::exchange(blocks_[slab], nullptr);
  if (slabs_[slab].in_arena()) return arena_.Free(block);
  Unpoison(block, slabs_[slab].bytes());
  std::free(block);
}

void SlotPool::Link(uint32_t slab) {
  uint32_t& first = classes_[slabs_[slab].size_class].first_with_room;
  slabs_[slab].previous = 0;
  slabs_[slab].next = first;
  if (first != 0) slabs_[first].previous = slab;
  first = slab;
}

void SlotPool::Unlink(uint32_t slab) {
  const Slab& leaving = slabs_[slab];
  uint32_t& link = leaving.previous != 0 ? slabs_[leaving.previous].next
                                         : classes_[leaving.size_class].first_with_room;
  link = leaving.next;
  if (leaving.next != 0) slabs_[leaving.next].previous = leaving.previous;
}

void SlotPool::CountFreeSlots(size_t size_class, ptrdiff_t change) {
  uint32_t& free_slots = classes_[size_class].free_slots;
  free_slots += static_cast<uint32_t>(change);
  const uint64_t bit = uint64_t{1} << size_class;
  const bool was_compactable = (compactable_classes_ & bit) != 0;
  if (was_compactable != (free_slots >= kSlotsPerSlab[size_class])) compactable_classes_ ^= bit;
}

uint32_t SlotPool::SparseSlab(size_t size_class) const {
  constexpr int kCandidates = 8;
  uint32_t best = classes_[size_class].first_with_room;
  uint32_t slab = best;
  for (int seen = 0; seen < kCandidates && slab != 0; ++seen, slab = slabs_[slab].next) {
    if (slabs_[slab].live < slabs_[best].live) best = slab;
  }
  return best;
}

}  // namespace spillway
