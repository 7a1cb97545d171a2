#include "backends/file/upkeep/throttle.h"

#include <chrono>
#include <thread>
#include <utility>

namespace spillway {

void Throttle::Start() {
  thread_.Start("throttle", std::chrono::hours(1), [this] { return GiveTurn(); });
}

void Throttle::Stop() {
  thread_.Stop();
  const std::vector<WaiterRef> released = Set(Level::kOpen, 0);
}

bool Throttle::Hold(const WaiterRef& waiter) {
  const std::lock_guard lock(mutex_);
  if (closed_) held_.push_back(waiter);
  return closed_;
}

std::vector<WaiterRef> Throttle::Set(Level level, LogPosition written) {
  const std::lock_guard lock(mutex_);
  level_ = level;
  written_ = written;
  closed_ = level == Level::kStopped || (level == Level::kSlow && written >= end_of_turn_);
  slowed_lately_ |= level == Level::kSlow;
  if (slowed_lately_ && !std::exchange(giving_turns_, true)) thread_.Nudge();
  return closed_ ? std::vector<WaiterRef>() : std::exchange(held_, {});
}

bool Throttle::GiveTurn() {
  constexpr auto kPauseBetweenTurns = std::chrono::milliseconds(8);
  std::this_thread::sleep_for(kPauseBetweenTurns);
  std::vector<WaiterRef> released;  // dropped after the mutex is released
  const std::lock_guard lock(mutex_);
  if (level_ == Level::kSlow && closed_) {
    end_of_turn_ = written_ + kBytesPerTurn;
    closed_ = false;
    released.swap(held_);
  }
  giving_turns_ = std::exchange(slowed_lately_, level_ == Level::kSlow);
  return giving_turns_;
}

}  // namespace spillway
