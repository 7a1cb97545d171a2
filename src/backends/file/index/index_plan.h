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

// Fills `changes`, in block order, with the slot changes that add a sorted tail to the index of
// `next`. Also appends the links and folds that the new slots point at, and updates the counts in
// `next`. After an interrupted checkpoint the index may already hold part of the tail.
absl::Status PlanIndexChanges(LogFile& log, const FileView& view,
                              std::span<const TailItem> sorted_tail,
                              const KeyFingerprinter& fingerprinter, const PackingLimits& limits,
                              Checkpoint& next, LargeVector<SlotChange>& changes);

}  // namespace spillway
