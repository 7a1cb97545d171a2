#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <thread>
#include <utility>
#include <vector>

#include "base/sync/relaxed.h"
#include "engine/memory/memory_budget.h"

namespace spillway {

// Frees large objects on a background thread, like Redis's lazy free, so that no client waits for
// millions of frees. The thread starts with the first object. The threads that allocated the blocks
// must still take each one back, which is slower than freeing it, so this thread can pause between
// slices. Thread-safe.
class Reclaimer {
 public:
  explicit Reclaimer(const MemoryBudget& memory) : memory_(memory) {}
  Reclaimer(const Reclaimer&) = delete;
  Reclaimer& operator=(const Reclaimer&) = delete;
  // Frees everything that is still queued.
  ~Reclaimer();

  void Discard(std::shared_ptr<void> garbage, size_t bytes);
  template <typename Garbage>
  void Discard(std::unique_ptr<Garbage> garbage) {
    const size_t bytes = garbage->bytes();
    Discard(std::move(garbage), bytes);
  }

  // Turns on the pauses. The program's threads must then call TakeBack about every millisecond
  // while garbage is pending.
  void EnablePauses();
  // Returns the calling thread's freed blocks to its heap. No pause ends during a call.
  void TakeBack();

  size_t pending() const { return pending_; }
  size_t reclaimed() const { return reclaimed_; }
  // The memory in use plus the garbage not yet freed. Each batch of garbage counts in full until
  // all of it is gone.
  size_t held_bytes() const { return memory_.used() + pending_bytes_; }

 private:
  void Run();
  void Pause();

  const MemoryBudget& memory_;
  std::shared_mutex taking_back_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::shared_ptr<void>> waiting_;
  size_t most_held_ = SIZE_MAX;  // pauses stop above this; reset when nothing is pending
  bool pauses_ = false;
  bool stopping_ = false;
  Relaxed<size_t> pending_;
  Relaxed<size_t> pending_bytes_;
  Relaxed<size_t> reclaimed_;
  std::thread thread_;
};

}  // namespace spillway
