#include "engine/memory/memory_budget.h"

#include <algorithm>

namespace spillway {

size_t MemoryBudget::peak() const {
  return std::max(used(), peak_.load(std::memory_order_relaxed));
}

void MemoryBudget::Add(size_t bytes) {
  const size_t total = used_.fetch_add(bytes, std::memory_order_relaxed) + bytes;
  if (total > peak_.load(std::memory_order_relaxed)) peak_.store(total, std::memory_order_relaxed);
}

void MemoryBudget::SetLimit(size_t limit) {
  constexpr size_t kEvictedAtOnce = size_t{32} << 20;
  limit_ = limit;
  const size_t in_use = used();
  ceiling_ = limit == 0 ? SIZE_MAX : std::max(limit, in_use - std::min(in_use, kEvictedAtOnce));
}

bool MemoryBudget::LowerCeiling() {
  constexpr size_t kStep = size_t{1} << 20;
  size_t current = ceiling_;
  const size_t goal = limit_;
  if (goal == 0 || current <= goal) return false;
  // A concurrent SetLimit wins over this step.
  ceiling_.compare_exchange_strong(current, current - std::min(kStep, current - goal));
  return true;
}

}  // namespace spillway
