#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include <absl/functional/function_ref.h>

#include "backends/file/format/checkpoint.h"
#include "backends/file/index/chain.h"
#include "backends/file/index/tail.h"
#include "types/packing_limits.h"

namespace spillway {

// What a checkpoint does to one key's slot. An offset of zero means no slot.
struct SlotChange {
  uint64_t hash;
  uint64_t from;
  uint64_t to;
};

// The value of a key that a tail renames.
struct RenamedChain {
  std::optional<ChainHead> head;  // under an earlier name
  std::vector<TailItem> items;    // the tail's records of the value under all its names, in order
};
using RenameTracer = absl::FunctionRef<absl::StatusOr<RenamedChain>(KeyFingerprint)>;

// Fills `changes`, in block order, with the slot changes that add a sorted tail to the index of
// `next`. Also appends the links and folds that the new slots point at, and updates the counts in
// `next`. After an interrupted checkpoint the index may already hold part of the tail. `trace` is
// called for each key that has its value from a rename.
absl::Status PlanIndexChanges(LogFile& log, const FileView& view,
                              std::span<const TailItem> sorted_tail,
                              const KeyFingerprinter& fingerprinter, const PackingLimits& limits,
                              RenameTracer trace, Checkpoint& next,
                              LargeVector<SlotChange>& changes);

}  // namespace spillway
