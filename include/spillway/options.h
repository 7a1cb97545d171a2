#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>

namespace spillway::embed {

// Which keys are deleted at the memory limit, as with the server's `maxmemory-policy`.
enum class Eviction : uint8_t {
  kNone,  // writes fail instead
  kAllKeysLru,
  kAllKeysLfu,
  kAllKeysRandom,
  kVolatileLru,  // the volatile policies evict only keys that have a TTL
  kVolatileLfu,
  kVolatileRandom,
  kVolatileTtl,
};

// What a power cut may lose, as with the server's `appendfsync`. A killed process loses nothing.
enum class Sync : uint8_t {
  kEverySecond,  // about the last second
  kAlways,       // nothing; each write waits for the disk
  kNever,        // what came after the last checkpoint
};

// The options of Store::Open. Name the fields that you set: {.file = "data.spillway", .sync =
// Sync::kAlways}.
// NOLINTBEGIN(readability-redundant-member-init): or -Wextra warns of each field that is left out.
struct Options {
  // The data file, which is made if it does not exist. Empty keeps the data in memory only.
  std::filesystem::path file = {};
  Sync sync = Sync::kEverySecond;

  // The memory limit in bytes. Zero means no limit.
  size_t memory_limit = 0;
  // At the limit, spill the least recently used values to the file before any key is evicted.
  bool spill = false;
  Eviction eviction = Eviction::kNone;

  // The number of databases for SELECT to choose from.
  int databases = 16;
  // Where to append notices, such as of a compaction or a failing disk. Empty turns logging off.
  std::filesystem::path log_file = {};
  // How far back `spillway-tool rewind` can reach every moment. If it is not set, only a flush can
  // be undone, for an hour. With zero, a flush frees its disk space at once.
  std::optional<std::chrono::seconds> history = {};
};
// NOLINTEND(readability-redundant-member-init)

}  // namespace spillway::embed
