#include "base/memory/block_arena.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include <catch2/catch.hpp>

namespace spillway {
namespace {

constexpr size_t kArenaBlock = BlockArena::kBlockSize;

std::vector<void*> FilledBlocks(BlockArena& arena, size_t count, char filler) {
  std::vector<void*> blocks(count);
  for (void*& block : blocks) block = std::memset(arena.Allocate(), filler, kArenaBlock);
  return blocks;
}

bool BlockIsFilledWith(const void* block, char filler) {
  return std::memcmp(block, std::string(kArenaBlock, filler).data(), kArenaBlock) == 0;
}

bool BlockIsResident(void* block) {
  std::array<unsigned char, 2> pages{};
  return mincore(block, kArenaBlock, pages.data()) == 0 && (pages[0] & 1) != 0;
}

}  // namespace

TEST_CASE("arena blocks are aligned and distinct, and freed ones are used first") {
  BlockArena arena;
  const std::vector<void*> blocks = FilledBlocks(arena, 600, 'a');
  const std::set distinct(blocks.begin(), blocks.end());
  CHECK(distinct.size() == blocks.size());
  for (void* block : blocks) REQUIRE(reinterpret_cast<uintptr_t>(block) % kArenaBlock == 0);

  for (void* block : blocks) arena.Free(block);
  CHECK(arena.idle_bytes() == blocks.size() * kArenaBlock);
  const std::vector<void*> again = FilledBlocks(arena, blocks.size(), 'b');
  CHECK(std::set(again.begin(), again.end()) == distinct);
  CHECK(arena.idle_bytes() == 0);
}

TEST_CASE("trimming returns idle blocks to the system and spares those in use") {
  // Every third block leaves holes in all chunks; every thousandth lets whole chunks go.
  const size_t keep_every = GENERATE(3, 1000);
  BlockArena arena;
  std::vector<void*> kept;
  std::vector<void*> freed;
  for (void* block : FilledBlocks(arena, 1000, 'k')) {
    ((kept.size() + freed.size()) % keep_every == 0 ? kept : freed).push_back(block);
  }
  for (void* block : freed) arena.Free(block);

  for (bool trimmed = true; trimmed;) trimmed = arena.Trim();
  const size_t resident = std::ranges::count_if(freed, BlockIsResident);
  CHECK(resident <= 64);
  CHECK(arena.idle_bytes() == resident * kArenaBlock);

  FilledBlocks(arena, freed.size(), 'n');
  for (void* block : kept) REQUIRE(BlockIsFilledWith(block, 'k'));
}

TEST_CASE("moving blocks down frees whole chunks") {
  BlockArena arena;
  std::vector<void*> kept;
  size_t seen = 0;
  for (void* block : FilledBlocks(arena, 2048, 'k')) {
    seen++ % 4 == 0 ? kept.push_back(block) : arena.Free(block);
  }
  const void* const mark = arena.SpareChunksStart();
  REQUIRE(mark != nullptr);
  CHECK(arena.MoveBelow(mark, std::span(kept), 10) == 10);
  CHECK(arena.MoveBelow(mark, std::span(kept), SIZE_MAX) == 5 * 64 - 10);

  for (int chunk = 0; chunk < 5; ++chunk) REQUIRE(arena.Trim());
  CHECK(arena.idle_bytes() == 256 * kArenaBlock);
  CHECK(arena.SpareChunksStart() == nullptr);
  for (void* block : kept) REQUIRE((block < mark && BlockIsFilledWith(block, 'k')));
}

TEST_CASE("a few idle blocks are not worth trimming") {
  BlockArena arena;
  for (void* block : FilledBlocks(arena, 10, 'a')) arena.Free(block);
  CHECK_FALSE(arena.Trim());
  CHECK(arena.idle_bytes() == 10 * kArenaBlock);
}

TEST_CASE("threads never get the same arena block") {
  BlockArena arena;
  std::atomic<int> damaged = 0;
  std::vector<std::jthread> threads;
  for (const char filler : {'a', 'b', 'c', 'd'}) {
    threads.emplace_back([&, filler] {
      for (int round = 0; round < 30; ++round) {
        for (void* block : FilledBlocks(arena, 100, filler)) {
          if (!BlockIsFilledWith(block, filler)) ++damaged;
          arena.Free(block);
        }
        arena.Trim();
      }
    });
  }
  threads.clear();
  CHECK(damaged == 0);
}

// The kernel drops whole pages, and some machines' hold several blocks.
TEST_CASE("trimming leaves alone a large page that has a block in use") {
  constexpr size_t kBlocksPerPage = 8;
  BlockArena arena(kBlocksPerPage * kArenaBlock);
  const std::vector<void*> blocks = FilledBlocks(arena, 256, 'a');
  // The fourth block of every other page stays in use.
  for (size_t i = 0; i < blocks.size(); ++i) {
    if (i % (2 * kBlocksPerPage) != 3) arena.Free(blocks[i]);
  }
  REQUIRE(arena.Trim());
  for (size_t first = 0; first < blocks.size(); first += kBlocksPerPage) {
    const bool in_use = first % (2 * kBlocksPerPage) == 0;
    std::array<unsigned char, kBlocksPerPage * 2> pages{};
    REQUIRE(mincore(blocks[first], kBlocksPerPage * kArenaBlock, pages.data()) == 0);
    const size_t resident = std::ranges::count_if(pages, [](int page) { return (page & 1) != 0; });
    CAPTURE(first);
    CHECK(resident * sysconf(_SC_PAGESIZE) == (in_use ? kBlocksPerPage * kArenaBlock : 0));
    if (in_use) CHECK(BlockIsFilledWith(blocks[first + 3], 'a'));
  }
}

}  // namespace spillway
