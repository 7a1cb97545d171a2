#include "base/latency_histogram.h"

#include <cmath>
#include <numeric>

namespace spillway {
namespace {

// The reverse of BucketOf: a microsecond a bucket up to 16, and then eight buckets to a doubling.
constexpr uint64_t LongestInBucket(uint64_t bucket) {
  return bucket < 16 ? bucket + 1 : (bucket % 8 + 9) << (bucket / 8 - 1);
}

}  // namespace

static_assert(LatencyCounts::BucketOf(INT64_MAX) == LatencyCounts::kBuckets - 1);
static_assert(LongestInBucket(LatencyCounts::kBuckets - 1) == LatencyCounts::kLongestMicros);

uint64_t LatencyCounts::CountUpTo(int64_t micros) const {
  return std::accumulate(buckets.begin(), buckets.begin() + BucketOf(micros) + 1, uint64_t{0});
}

uint64_t LatencyCounts::Percentile(double percent) const {
  // A percentile such as 99.9 has no exact double, and must not be taken for a little more.
  const double share = static_cast<double>(count()) * percent / 100 * (1 - 1e-14);
  const uint64_t rank = std::max<uint64_t>(static_cast<uint64_t>(std::ceil(share)), 1);
  uint64_t seen = 0;
  for (uint64_t bucket = 0; bucket < kBuckets; ++bucket) {
    seen += buckets[bucket];
    if (seen >= rank) return LongestInBucket(bucket);
  }
  return 0;
}

LatencyCounts& LatencyCounts::operator+=(const LatencyCounts& other) {
  for (size_t bucket = 0; bucket < kBuckets; ++bucket) buckets[bucket] += other.buckets[bucket];
  total_micros += other.total_micros;
  return *this;
}

LatencyCounts& LatencyCounts::operator-=(const LatencyCounts& other) {
  for (size_t bucket = 0; bucket < kBuckets; ++bucket) buckets[bucket] -= other.buckets[bucket];
  total_micros -= other.total_micros;
  return *this;
}

void LatencyHistogram::Reset() {
  for (std::atomic<uint64_t>& count : buckets_) count = 0;
  total_micros_ = 0;
}

LatencyCounts LatencyHistogram::Read() const {
  LatencyCounts counts{.total_micros = total_micros_};
  std::ranges::copy(buckets_, counts.buckets.begin());
  return counts;
}

}  // namespace spillway
