#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <absl/functional/function_ref.h>

#include "engine/transaction.h"

namespace spillway {

// One defragmentation pass over all keys, which replaces small heap values with copies. Deletes
// leave a few values in each of the allocator's pages. The copies fill the holes in the first
// pages, so that the others become empty and can be returned to the system.
class Repacking {
 public:
  // Copying more than this at once would keep the shard's clients waiting.
  static constexpr size_t kLargestValue = size_t{64} << 10;

  using Filter = absl::FunctionRef<bool(const void* value)>;

  // Copies one slice of the values that `worth_moving` accepts. Returns whether any keys are left.
  bool Step(Transaction& transaction, Filter worth_moving);

 private:
  size_t shard_ = 0;
  int db_ = 0;
  uint64_t cursor_ = 0;
};

// Decides when a worker's heap is trimmed and repacked. Only its own thread can do either, so each
// worker has one.
class HeapKeeper {
 public:
  explicit HeapKeeper(Transaction& transaction);

  // Checks whether trimming or repacking is worthwhile. Call it about once a second.
  void Inspect();
  // Does one slice of the work that Inspect found. Returns whether there is more.
  bool Work();

  // The allocator hands a thread all that others have freed for it in one call, which takes longer
  // the more has gathered. So while the reclaimer works, a worker must call KeepUp every
  // millisecond or so.
  bool reclaiming() const { return engine_.reclaimer().pending() != 0; }
  void KeepUp();

 private:
  size_t Held() const { return engine_.reclaimer().held_bytes(); }
  // Resident memory that holds no data.
  int64_t Waste() const;
  void TrimAfterShrinking();
  void RepackIfWasteful();

  Transaction& transaction_;
  Engine& engine_;
  size_t most_held_ = 0;  // since the heap was last trimmed
  int64_t kept_up_millis_ = 0;

  std::optional<Repacking> repacking_;
  // These fields describe the current repacking, or else the last one.
  int64_t micros_spent_ = 0;
  int64_t waste_before_ = 0;
  int64_t waste_after_ = 0;
  int64_t ended_micros_ = 0;
  int fruitless_repackings_ = 0;  // in a row
};

}  // namespace spillway
