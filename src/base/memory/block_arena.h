#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <span>

#include <absl/base/config.h>

#include "base/sync/relaxed.h"

#ifdef ABSL_HAVE_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#endif

namespace spillway {

// Lets AddressSanitizer catch a use of freed memory inside our own pools.
inline void Poison([[maybe_unused]] const void* start, [[maybe_unused]] size_t size) {
#ifdef ABSL_HAVE_ADDRESS_SANITIZER
  __asan_poison_memory_region(start, size);
#endif
}

inline void Unpoison([[maybe_unused]] const void* start, [[maybe_unused]] size_t size) {
#ifdef ABSL_HAVE_ADDRESS_SANITIZER
  __asan_unpoison_memory_region(start, size);
#endif
}

// Hands out equal blocks, cut from 2 MB chunks that the kernel can back with huge pages. Entry
// slabs and table segments are all such blocks, so what one frees any other can use. Thread-safe.
class BlockArena {
 public:
  static constexpr size_t kBlockSize = size_t{8} << 10;

  // Memory goes back to the system in whole pages of this size.
  explicit BlockArena(size_t page_size = SystemPageSize())
      : blocks_per_page_(std::clamp<size_t>(page_size / kBlockSize, 1, kBlocksPerChunk)) {}
  BlockArena(const BlockArena&) = delete;
  BlockArena& operator=(const BlockArena&) = delete;
  ~BlockArena();

  // The block's contents are unspecified.
  void* Allocate();
  void Free(void* block);

  // Giving back single blocks would break up huge pages, so owners first move theirs out of the
  // chunks that are not needed. Returns the address where those chunks start, or null if every
  // chunk is needed.
  const void* SpareChunksStart();
  // Moves up to `most` of these blocks to below `mark`, and returns how many. Null blocks are
  // skipped.
  template <typename T>
  size_t MoveBelow(const void* mark, std::span<T*> blocks, size_t most) {
    size_t moved = 0;
    for (T*& block : blocks) {
      if (std::less<>()(block, mark)) continue;
      void* const lower = moved < most ? MoveOneBelow(mark, block) : nullptr;
      if (lower == nullptr) break;
      block = static_cast<T*>(lower);
      ++moved;
    }
    return moved;
  }

  // Gives the free blocks of the highest chunk that has any back to the system: all of the chunk,
  // or a part if a good share of the arena is free. Returns whether it did.
  bool Trim();

  // Free blocks that still occupy RAM.
  size_t idle_bytes() const { return idle_blocks_ * kBlockSize; }

 private:
  static constexpr size_t kChunkSize = size_t{2} << 20;
  static constexpr size_t kBlocksPerChunk = kChunkSize / kBlockSize;

  // A set of blocks within one chunk, by block number.
  class BlockSet {
   public:
    void Add(size_t block) { words_[block / 64] |= uint64_t{1} << (block % 64); }
    bool HasAll(size_t first, size_t count) const;
    size_t TakeFirst();
    size_t size() const;

   private:
    std::array<uint64_t, kBlocksPerChunk / 64> words_{};
  };

  // Free blocks of one kind, by the address of their chunk. Taking from the lowest address first
  // lets the higher chunks drain.
  using FreeBlocks = std::map<char*, BlockSet>;

  static size_t SystemPageSize();
  static void* TakeLowest(FreeBlocks& blocks);
  // Returns the block's new address, or null if no block below `mark` is free.
  void* MoveOneBelow(const void* mark, void* block);
  void MapChunk();

  size_t blocks_per_page_;
  std::mutex mutex_;
  std::set<char*> chunks_;
  FreeBlocks idle_;       // used before, and still resident
  FreeBlocks untouched_;  // never used, or given back
  Relaxed<size_t> idle_blocks_;
};

}  // namespace spillway
