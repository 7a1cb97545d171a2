#pragma once

#include <cstdint>
#include <vector>

#include "backends/file/format/record.h"

namespace spillway {

// What the records read so far say about one key, whatever the index says.
struct KeyHistory {
  enum class State : uint8_t { kAbsent, kWhole, kLost };

  // Takes in the next record of a whole commit.
  void Apply(RecordKind kind, uint64_t offset);
  // A fold may be read long after the change that it ends with, which is at `through`.
  void Fold(uint64_t offset, uint64_t through);
  // The change at `offset` cannot be had, so what came before it is stale.
  void Lose(uint64_t offset);

  // The last change before `limit`, given that `since` is before it.
  uint64_t NewestBefore(uint64_t limit) const;

  State state = State::kAbsent;
  uint64_t since = 0;            // the change that led to this state
  uint64_t base = 0;             // the whole value as of then
  std::vector<uint64_t> deltas;  // after it
};

}  // namespace spillway
