#pragma once

#include <sched.h>

#include <array>
#include <atomic>
#include <list>
#include <mutex>
#include <optional>

#include "base/memory/cache_line.h"
#include "embed/caller.h"

namespace spillway::embed {

// The state that a call has to itself while it runs: a dispatcher and, if needed, a session.
class alignas(kCacheLineSize) Context {
 public:
  explicit Context(Reception& reception)
      : reception_(reception), dispatcher_(reception.services()) {}

  Dispatcher& dispatcher() { return dispatcher_; }
  // Runs a command that was sent to the Store and not through a Client.
  Result<Reply> Execute(Args args);

 private:
  friend class ContextPool;

  bool TryTake() { return !taken_.exchange(true, std::memory_order_acquire); }

  std::atomic<bool> taken_ = false;
  Reception& reception_;
  Dispatcher dispatcher_;
  std::optional<Caller> caller_;
};

// Lends contexts to the host's threads, and grows to the most calls that have run at once. Each
// core remembers the context that it used last, so that calls on different cores share no cache
// line and no thread-local state is needed. Thread-safe.
class ContextPool {
 public:
  struct GiveBack {
    void operator()(Context* context) const {
      context->taken_.store(false, std::memory_order_release);
    }
  };
  using Lease = std::unique_ptr<Context, GiveBack>;

  explicit ContextPool(Reception& reception) : reception_(reception) {}

  // Returns null after Close.
  Lease Take() {
    std::atomic<Context*>& usual = by_core_[static_cast<size_t>(sched_getcpu()) % by_core_.size()];
    Context* const context = usual.load(std::memory_order_acquire);
    return Lease(context != nullptr && context->TryTake() ? context : TakeAnother(usual));
  }

  // Waits until every context has been returned. Call it at most once.
  void Close();

 private:
  [[gnu::cold]] Context* TakeAnother(std::atomic<Context*>& usual);

  std::array<std::atomic<Context*>, 256> by_core_{};
  Reception& reception_;
  std::mutex mutex_;
  std::list<Context> contexts_;
  bool closed_ = false;
};

}  // namespace spillway::embed
