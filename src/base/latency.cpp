#include "base/latency.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace spillway {
namespace {

// The inverse of BucketOf. Buckets are one microsecond wide up to 16, and then there are eight for
// each power of two.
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

void StripedLatencyHistogram::Reset() {
  parts_.ForEach([](LatencyHistogram& part) { part.Reset(); });
}

LatencyCounts StripedLatencyHistogram::Read() const {
  LatencyCounts sum;
  parts_.ForEach([&](const LatencyHistogram& part) { sum += part.Read(); });
  return sum;
}

void LatencyMonitor::Note(const LatencyEvent& event, int64_t micros) {
  constexpr size_t kSpikesKept = 160;
  if (!IsSpike(micros)) return;
  const std::lock_guard lock(mutex_);
  const int64_t second = clock_.Now() / 1000;
  History& history = histories_[event.name];
  history.advice = event.advice;
  std::deque<Spike>& spikes = history.spikes;
  if (spikes.empty() || spikes.back().unix_seconds != second) spikes.push_back({second, 0});
  if (spikes.size() > kSpikesKept) spikes.pop_front();
  spikes.back().millis = std::max(spikes.back().millis, micros / 1000);
  history.longest_millis = std::max(history.longest_millis, micros / 1000);
}

LatencyMonitor::Histories LatencyMonitor::Read() const {
  const std::lock_guard lock(mutex_);
  return histories_;
}

size_t LatencyMonitor::Forget(std::string_view name) {
  const std::lock_guard lock(mutex_);
  return histories_.erase(name);
}

size_t LatencyMonitor::ForgetAll() {
  const std::lock_guard lock(mutex_);
  return std::exchange(histories_, {}).size();
}

}  // namespace spillway
