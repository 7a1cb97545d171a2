#pragma once

#include <atomic>
#include <functional>
#include <limits>
#include <mutex>
#include <string_view>
#include <utility>

#include "base/os/clock.h"
#include "base/status.h"
#include "base/sync/relaxed.h"

namespace spillway {

// A script that has run past busy-reply-threshold. It keeps every shard, but between its commands
// it lends them to one thread at a time, which can then answer clients. Thread-safe.
class BusyScript {
 public:
  // Only the script's thread calls Begin and End. `refusal` is a string constant.
  void Begin(std::string_view refusal);
  void End();

  bool on() const { return on_; }
  // Borrows the script's shards. The lock owns nothing unless a script is busy. While it is held,
  // the script neither ends nor runs a command.
  std::unique_lock<std::mutex> Borrow();
  // The BUSY error for other commands. The caller must hold the lock from Borrow.
  absl::Status Refusal() const { return Error("{}", refusal_); }

  // While the server is stopping, a script that is busy, or that runs for a few seconds after
  // `now`, can be neither finished nor undone. Its thread calls `exit`, which does not return.
  void set_exit(std::function<void()> exit) { exit_ = std::move(exit); }
  void ExpectStop(Millis now) { stopping_since_ = now; }
  void CallOffStop() { stopping_since_ = kNoStop; }
  void ExitIfStopIsDue(Millis script_start, Millis now) const;
  // Kills, from now on, every script that has not written. It is for a host program that cannot
  // exit.
  void Dismiss() { unwanted_ = true; }
  bool unwanted() const { return unwanted_; }

 private:
  static constexpr Millis kNoStop = std::numeric_limits<Millis>::max();

  Relaxed<bool> on_;
  Relaxed<bool> unwanted_;
  std::mutex mutex_;
  std::string_view refusal_;
  std::atomic<Millis> stopping_since_ = kNoStop;
  std::function<void()> exit_;
};

}  // namespace spillway
