#pragma once

#include <array>
#include <atomic>
#include <cstddef>

#include "base/memory/cache_line.h"

namespace spillway {

// A small number that the calling thread keeps for life. Threads get them in turn.
inline size_t ThreadNumber() {
  static constinit std::atomic<size_t> last = 0;
  static constinit thread_local size_t number = 0;
  if (number == 0) [[unlikely]]
    number = ++last;
  return number - 1;
}

// A statistic that is split into one T for each thread, so that threads which update it share no
// cache line. Threads beyond `kStripes` share with earlier ones, so T must be thread-safe.
template <typename T, size_t kStripes = 64>
class Striped {
 public:
  static constexpr size_t size() { return kStripes; }
  static size_t own_index() { return ThreadNumber() % kStripes; }

  // The calling thread's part.
  T& own() { return stripes_[own_index()].value; }

  template <typename Visit>
  void ForEach(Visit visit) {
    for (Stripe& stripe : stripes_) visit(stripe.value);
  }
  template <typename Visit>
  void ForEach(Visit visit) const {
    for (const Stripe& stripe : stripes_) visit(stripe.value);
  }

 private:
  struct alignas(kCacheLineSize) Stripe {
    T value{};
  };

  std::array<Stripe, kStripes> stripes_{};
};

}  // namespace spillway
