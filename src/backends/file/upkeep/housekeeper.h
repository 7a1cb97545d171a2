#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <vector>

#include "backends/file/live_file.h"
#include "backends/file/upkeep/compactor.h"
#include "base/sync/periodic_thread.h"
#include "engine/engine.h"
#include "engine/tiers/waiter.h"

namespace spillway {

// Syncs, checkpoints and compacts the live file in the background, and holds writers back while any
// of the three is too far behind. Thread-safe.
class Housekeeper {
 public:
  Housekeeper(LiveFile& live, FileSystem& files, const FileSettings& settings, Engine& engine,
              Logger& logger);
  ~Housekeeper() { Stop(); }

  // From Start until Stop, the live file must have a data file.
  void Start();
  void Stop();

  // Called often: after commits have been written.
  void NoteWrites() {
    if (live_.written() >= next_review_ || live_.queue().flushed()) Review();
  }

  // After the live file has been asked for disk space.
  void NoteDiskSpace() {
    if (live_.space() != DiskSpace::kAmple) Review();
  }

  bool congested() const { return congested_.load(std::memory_order_relaxed); }
  // Waits while it is congested, or else while the compactor seeks room.
  void AwaitRelief(const WaiterRef& waiter);
  // An error while checkpoints fail and the tail has no room left.
  absl::Status CheckTailHasRoom() const {
    return tail_is_stuck_.load(std::memory_order_relaxed) ? checkpoint_failure() : absl::OkStatus();
  }

  // Brings every commit so far into the index, on this thread.
  absl::Status CheckpointNow();
  absl::Status checkpoint_failure() const;
  // The time of starting, before the first.
  Millis last_checkpoint_time() const { return last_checkpoint_time_; }

  Compactor& compactor() { return compactor_; }
  const Compactor& compactor() const { return compactor_; }

 private:
  // How much RAM unsynced bytes and the tail may each take, outside the memory budget.
  int64_t memory_allowance() const;
  TailSize LongestTail() const;
  // Wakes the threads that have work, and decides whether writers must wait.
  void Review();
  bool SyncStep();
  bool CheckpointStep();

  LiveFile& live_;
  const FileSettings& settings_;
  const MemoryBudget& memory_;
  const Clock& clock_;
  Logger& logger_;

  std::atomic<uint64_t> next_review_ = 0;
  std::atomic<bool> congested_ = false;
  std::atomic<bool> tail_is_stuck_ = false;
  mutable std::mutex mutex_;
  std::vector<WaiterRef> held_back_;
  std::vector<WaiterRef> awaiting_room_;
  absl::Status checkpoint_failure_;

  std::atomic<bool> flush_unindexed_ = false;
  std::atomic<Millis> last_checkpoint_time_;
  std::atomic<int64_t> live_bytes_ = 0;

  // Each is for one thread. Times are in steady microseconds.
  int64_t last_sync_ = 0;
  int64_t idle_since_ = 0;
  uint64_t idle_at_ = 0;  // how much had been written by then

  Compactor compactor_;
  PeriodicThread syncer_;
  PeriodicThread checkpointer_;
};

}  // namespace spillway
