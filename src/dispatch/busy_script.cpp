#include "dispatch/busy_script.h"

#include <algorithm>

namespace spillway {

void BusyScript::Begin(std::string_view refusal) {
  const std::lock_guard lock(mutex_);
  refusal_ = refusal;
  on_ = true;
}

void BusyScript::End() {
  const std::lock_guard lock(mutex_);
  on_ = false;
}

std::unique_lock<std::mutex> BusyScript::Borrow() {
  std::unique_lock loan(mutex_);
  if (!on_) loan.unlock();
  return loan;
}

void BusyScript::ExitIfStopIsDue(Millis script_start, Millis now) const {
  constexpr Millis kGrace = 5000;
  const Millis since = stopping_since_;
  if (since != kNoStop && (on_ || now - std::max(since, script_start) >= kGrace)) exit_();
}

}  // namespace spillway
