#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <vector>

#include "base/sync/periodic_thread.h"
#include "engine/log/log_batch.h"
#include "engine/tiers/waiter.h"

namespace spillway {

// Holds writers back while background work is behind. That work advances in steps of up to hundreds
// of milliseconds, so writers are slowed down before they are stopped: they then get a short turn
// every few milliseconds, and no one of them waits for a whole step. Thread-safe.
class Throttle {
 public:
  enum class Level : uint8_t { kOpen, kSlow, kStopped };

  // How far the log may advance in one turn.
  static constexpr uint64_t kBytesPerTurn = uint64_t{64} << 10;

  void Start();
  // Ends the turns, and releases every writer.
  void Stop();

  // Whether a writer must wait now.
  bool closed() const { return closed_.load(std::memory_order_relaxed); }
  // Keeps `waiter` until writers may go on. Returns false if they may already.
  bool Hold(const WaiterRef& waiter);
  // Sets the level, and tells how far the log has been written, which is what ends a turn. Returns
  // the writers that may go on. They do so when they are dropped.
  [[nodiscard]] std::vector<WaiterRef> Set(Level level, LogPosition written);

 private:
  // Pauses, and then begins a turn if writers wait for one. Returns whether to go on.
  bool GiveTurn();

  std::atomic<bool> closed_ = false;
  std::mutex mutex_;
  Level level_ = Level::kOpen;
  bool giving_turns_ = false;
  bool slowed_lately_ = false;  // since the last pause ended
  LogPosition written_ = 0;
  LogPosition end_of_turn_ = 0;
  std::vector<WaiterRef> held_;
  PeriodicThread thread_;
};

}  // namespace spillway
