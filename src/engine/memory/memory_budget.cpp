#include "engine/memory/memory_budget.h"

#include <algorithm>

namespace spillway {

size_t MemoryBudget::peak() {
  NotePeak(used());
  return peak_.load(std::memory_order_relaxed);
}

size_t MemoryBudget::TotalWithGathered() const {
  size_t sum = total_.load(std::memory_order_relaxed);
  gathered_.ForEach(
      [&](const std::atomic<size_t>& part) { sum += part.load(std::memory_order_relaxed); });
  return AtLeastZero(sum);
}

void MemoryBudget::Add(size_t bytes) {
  if (gathering_) {
    std::atomic<size_t>& own = gathered_.own();
    const bool is_small = (own += bytes) + kMostGathered <= 2 * kMostGathered;
    // If gathering has stopped meanwhile, this thread's part may have been emptied already.
    if (is_small && gathering_) return;
    bytes = own.exchange(0);
  }
  NotePeak(AtLeastZero(total_.fetch_add(bytes, std::memory_order_relaxed) + bytes));
  ReviewGathering();
}

void MemoryBudget::NotePeak(size_t bytes) {
  if (bytes > peak_.load(std::memory_order_relaxed)) peak_.store(bytes, std::memory_order_relaxed);
}

void MemoryBudget::ReviewGathering() {
  constexpr size_t kMostInAll = Gathered::size() * kMostGathered;
  // Spilling asks for used() all the time, and starts a little below the ceiling.
  const size_t near = spill_mark();
  if (!gathering_) {
    if (total() + 2 * kMostInAll < near) gathering_ = true;
  } else if (total() + kMostInAll >= near) {
    gathering_ = false;
    gathered_.ForEach([this](std::atomic<size_t>& part) { total_ += part.exchange(0); });
  }
}

void MemoryBudget::SetLimit(size_t limit) {
  constexpr size_t kEvictedAtOnce = size_t{32} << 20;
  limit_ = limit;
  const size_t in_use = used();
  ceiling_ = limit == 0 ? SIZE_MAX : std::max(limit, in_use - std::min(in_use, kEvictedAtOnce));
  ReviewGathering();
}

bool MemoryBudget::LowerCeiling() {
  constexpr size_t kStep = size_t{1} << 20;
  size_t current = ceiling_;
  const size_t goal = limit_;
  if (goal == 0 || current <= goal) return false;
  // A concurrent SetLimit wins over this step.
  ceiling_.compare_exchange_strong(current, current - std::min(kStep, current - goal));
  ReviewGathering();
  return true;
}

}  // namespace spillway
