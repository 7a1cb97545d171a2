#include "base/memory/block_arena.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <iterator>
#include <new>

namespace spillway {
namespace {

// The first chunks use small pages, since a huge page is resident as a whole and would inflate a
// small database.
constexpr size_t kChunksWithSmallPages = 4;
// This many free blocks stay resident, so that slabs that come and go cause no page faults.
constexpr size_t kIdleBlocksKept = 64;
// While no more than one block in this many is idle, no huge page is broken up to return some.
constexpr size_t kIdleShareKept = 64;

}  // namespace

size_t BlockArena::SystemPageSize() { return sysconf(_SC_PAGESIZE); }

bool BlockArena::BlockSet::HasAll(size_t first, size_t count) const {
  for (size_t block = first; block < first + count; ++block) {
    if ((words_[block / 64] >> (block % 64) & 1) == 0) return false;
  }
  return true;
}

size_t BlockArena::BlockSet::TakeFirst() {
  auto* const word = std::ranges::find_if(words_, [](uint64_t bits) { return bits != 0; });
  const size_t block = (word - words_.begin()) * 64 + std::countr_zero(*word);
  *word &= *word - 1;
  return block;
}

size_t BlockArena::BlockSet::size() const {
  size_t count = 0;
  for (const uint64_t word : words_) count += std::popcount(word);
  return count;
}

BlockArena::~BlockArena() {
  for (char* chunk : chunks_) {
    Unpoison(chunk, kChunkSize);
    munmap(chunk, kChunkSize);
  }
}

void* BlockArena::Allocate() {
  const std::lock_guard lock(mutex_);
  if (!idle_.empty()) {
    --idle_blocks_;
    return TakeLowest(idle_);
  }
  if (untouched_.empty()) MapChunk();
  return TakeLowest(untouched_);
}

void BlockArena::Free(void* block) {
  Poison(block, kBlockSize);
  const size_t offset = reinterpret_cast<uintptr_t>(block) % kChunkSize;
  const std::lock_guard lock(mutex_);
  idle_[static_cast<char*>(block) - offset].Add(offset / kBlockSize);
  ++idle_blocks_;
}

const void* BlockArena::SpareChunksStart() {
  if (idle_blocks_ < kBlocksPerChunk + kIdleBlocksKept) return nullptr;
  const std::lock_guard lock(mutex_);
  size_t free_blocks = idle_blocks_;
  for (const auto& [chunk, untouched] : untouched_) free_blocks += untouched.size();
  const size_t spare = (free_blocks - std::min(free_blocks, kIdleBlocksKept)) / kBlocksPerChunk;
  return spare == 0 ? nullptr : *std::prev(chunks_.end(), static_cast<ptrdiff_t>(spare));
}

void* BlockArena::MoveOneBelow(const void* mark, void* block) {
  void* lower = nullptr;
  {
    const std::lock_guard lock(mutex_);
    const auto has_room = [mark](const FreeBlocks& blocks) {
      return !blocks.empty() && std::less<>()(blocks.begin()->first, mark);
    };
    if (has_room(idle_)) {
      --idle_blocks_;
      lower = TakeLowest(idle_);
    } else if (has_room(untouched_)) {
      lower = TakeLowest(untouched_);
    } else {
      return nullptr;
    }
  }
  Unpoison(block, kBlockSize);
  std::memcpy(lower, block, kBlockSize);
  Free(block);
  return lower;
}

bool BlockArena::Trim() {
  const std::lock_guard lock(mutex_);
  if (idle_blocks_ <= kIdleBlocksKept) return false;
  auto [chunk, idle] = *idle_.rbegin();
  const auto rest = untouched_.find(chunk);
  const bool whole =
      idle.size() + (rest == untouched_.end() ? 0 : rest->second.size()) == kBlocksPerChunk;
  if (!whole && idle_blocks_ <= chunks_.size() * kBlocksPerChunk / kIdleShareKept) return false;
  idle_.erase(chunk);
  idle_blocks_ -= idle.size();

  if (whole) {
    untouched_.erase(chunk);
    chunks_.erase(chunk);
    Unpoison(chunk, kChunkSize);
    munmap(chunk, kChunkSize);
    return true;
  }
  // Huge pages are turned off for the chunk, or the kernel would soon refill the holes to make one.
  madvise(chunk, kChunkSize, MADV_NOHUGEPAGE);
  BlockSet& untouched = untouched_[chunk];
  for (size_t left = idle.size(); left > 0; --left) {
    const size_t block = idle.TakeFirst();
    untouched.Add(block);
    // madvise rounds a length up to whole pages, and would zero the blocks beside this one.
    const size_t first = block - block % blocks_per_page_;
    if (untouched.HasAll(first, blocks_per_page_))
      madvise(chunk + first * kBlockSize, blocks_per_page_ * kBlockSize, MADV_DONTNEED);
  }
  return true;
}

void* BlockArena::TakeLowest(FreeBlocks& blocks) {
  auto& [chunk, set] = *blocks.begin();
  char* const block = chunk + set.TakeFirst() * kBlockSize;
  if (set.size() == 0) blocks.erase(blocks.begin());
  Unpoison(block, kBlockSize);
  return block;
}

void BlockArena::MapChunk() {
  // Map twice the size and cut an aligned chunk out of it.
  void* const mapping =
      mmap(nullptr, 2 * kChunkSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc();
  const size_t before = kChunkSize - reinterpret_cast<uintptr_t>(mapping) % kChunkSize;
  char* const chunk = static_cast<char*>(mapping) + before;
  munmap(mapping, before);
  if (before < kChunkSize) munmap(chunk + kChunkSize, kChunkSize - before);

  madvise(chunk, kChunkSize,
          chunks_.size() < kChunksWithSmallPages ? MADV_NOHUGEPAGE : MADV_HUGEPAGE);
  chunks_.insert(chunk);
  BlockSet& untouched = untouched_[chunk];
  for (size_t block = 0; block < kBlocksPerChunk; ++block) untouched.Add(block);
}

}  // namespace spillway
