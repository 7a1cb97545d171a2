#include "commands/busy_script.h"

#include <utility>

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

void BusyScript::ExpectStop(Millis now, std::function<void()> exit) {
  constexpr Millis kGrace = 5000;
  exit_ = std::move(exit);
  stop_by_ = now + kGrace;
}

void BusyScript::ExitIfStopIsDue(Millis now) const {
  const Millis stop_by = stop_by_;
  if (stop_by != kNoStop && (on_ || now >= stop_by)) exit_();
}

}  // namespace spillway
