#include "session/client_pause.h"

#include <algorithm>

namespace spillway {

void ClientPause::Begin(Scope scope, Millis duration) {
  const std::lock_guard lock(mutex_);
  const Millis left = std::max(TimeLeft(), duration);
  if (left == 0) return;
  scope_ = std::max(scope_, scope);
  maybe_on_ = true;
  // The clock is read in whole milliseconds, and a pause must never end early.
  end_ = SteadyMillis() + left + 1;
}

void ClientPause::End() {
  const std::lock_guard lock(mutex_);
  scope_ = Scope::kNothing;
  end_ = 0;
  maybe_on_ = holds_ != 0;
}

void ClientPause::HoldWrites() {
  const std::lock_guard lock(mutex_);
  ++holds_;
  maybe_on_ = true;
}

void ClientPause::ReleaseWrites() {
  const std::lock_guard lock(mutex_);
  --holds_;
}

Millis ClientPause::TimeLeftFor(CommandFlags flags) {
  constexpr Millis kAskAgainAfter = 10;
  const std::lock_guard lock(mutex_);
  const Millis left = TimeLeft();
  if (scope_ == Scope::kEverything) return left;
  if ((flags & (kWrite | kMayReplicate)) == 0) return 0;
  return left == 0 && holds_ != 0 ? kAskAgainAfter : left;
}

Millis ClientPause::TimeLeft() {
  const Millis left = std::max<Millis>(end_ - SteadyMillis(), 0);
  if (left == 0) scope_ = Scope::kNothing;
  maybe_on_ = left != 0 || holds_ != 0;
  return left;
}

}  // namespace spillway
