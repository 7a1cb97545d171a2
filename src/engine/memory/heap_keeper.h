#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "engine/memory/repacking.h"

namespace spillway {

// Decides when a worker's heap is trimmed and repacked. Only its own thread can do either, so each
// worker has one.
class HeapKeeper {
 public:
  explicit HeapKeeper(Transaction& transaction);

  // About once a second.
  void Inspect();
  // One slice of the work that Inspect found. Returns whether more is waiting.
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
  // Of the present repacking, or else the last.
  int64_t micros_spent_ = 0;
  int64_t waste_before_ = 0;
  int64_t waste_after_ = 0;
  int64_t ended_micros_ = 0;
  int fruitless_repackings_ = 0;  // in a row
};

}  // namespace spillway
