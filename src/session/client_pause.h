#pragma once

#include <mutex>

#include "base/os/clock.h"
#include "base/sync/relaxed.h"
#include "command/command.h"

namespace spillway {

// The state of CLIENT PAUSE. Thread-safe. A pause begins with every shard locked, so whoever holds
// one and sees none may write.
class ClientPause {
 public:
  enum class Scope : uint8_t { kNothing, kWrites, kEverything };

  // A pause that is under way gets neither shorter nor narrower.
  void Begin(Scope scope, Millis duration);
  void End();
  // HoldWrites begins the server's own pause of writes, which has no time limit and which End
  // leaves alone. Each call needs its own ReleaseWrites.
  void HoldWrites();
  void ReleaseWrites();

  // A cheap test for a pause, which stays true for a while after the pause has run out.
  bool maybe_on() const { return maybe_on_; }
  bool on() { return maybe_on() && TimeLeftFor(kWrite) != 0; }
  // How long a command with these flags has to wait. Zero if it may run.
  Millis TimeLeftFor(CommandFlags flags);

 private:
  Millis TimeLeft();

  std::mutex mutex_;
  Relaxed<bool> maybe_on_;
  int holds_ = 0;
  Scope scope_ = Scope::kNothing;
  Millis end_ = 0;  // on the steady clock
};

}  // namespace spillway
