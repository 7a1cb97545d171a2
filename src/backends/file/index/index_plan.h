#pragma once

#include <cstdint>
#include <span>

#include "backends/file/format/checkpoint.h"
#include "backends/file/index/tail.h"
#include "types/packing_limits.h"

namespace spillway {

// What a checkpoint does to one key's slot. An offset of zero means no slot.
struct SlotChange {
  uint64_t hash;
  uint64_t from;
  uint64_t to;
};

// Works out how the index of `next` must change to take in a sorted tail, in the order of its
// blocks, and fills `changes` with that. It appends the links and folds that the changes lead to,
// and brings the counts in `next` up to date. The index may hold some of the tail already, after a
// checkpoint that was cut short.
absl::Status PlanIndexChanges(LogFile& log, const FileView& view,
                              std::span<const TailItem> sorted_tail, const KeyPrinter& printer,
                              const PackingLimits& limits, Checkpoint& next,
                              LargeVector<SlotChange>& changes);

}  // namespace spillway
