#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace spillway {

// How many durations fell into each bucket. A duration is rounded up to a microsecond, and past 16
// of them by at most an eighth. Every power of two ends a bucket.
struct LatencyCounts {
  static constexpr int64_t kLongestMicros = int64_t{1} << 30;  // longer ones count as this
  static constexpr size_t kBuckets = 224;

  static constexpr size_t BucketOf(int64_t micros) {
    const auto below = static_cast<uint64_t>(std::clamp<int64_t>(micros, 1, kLongestMicros) - 1);
    const size_t shift = std::bit_width(below >> 4);
    return shift * 8 + (below >> shift);
  }

  uint64_t count() const { return CountUpTo(kLongestMicros); }
  // Exact if `micros` is a power of two.
  uint64_t CountUpTo(int64_t micros) const;
  // The least duration that `percent` of them do not exceed. Zero if there are none.
  uint64_t Percentile(double percent) const;

  LatencyCounts& operator+=(const LatencyCounts& other);
  LatencyCounts& operator-=(const LatencyCounts& other);

  std::array<uint64_t, kBuckets> buckets{};
  uint64_t total_micros = 0;
};

// Counts durations while any thread may read them.
class LatencyHistogram {
 public:
  // For any thread.
  void Add(int64_t micros) {
    buckets_[LatencyCounts::BucketOf(micros)].fetch_add(1, std::memory_order_relaxed);
    total_micros_.fetch_add(micros, std::memory_order_relaxed);
  }
  // Costs what a plain increment does, for a sole writer that keeps the total elsewhere.
  void Tally(size_t bucket) {
    std::atomic<uint64_t>& count = buckets_[bucket];
    count.store(count.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }
  void Reset();

  LatencyCounts Read() const;

 private:
  std::array<std::atomic<uint64_t>, LatencyCounts::kBuckets> buckets_{};
  std::atomic<uint64_t> total_micros_ = 0;
};

}  // namespace spillway
