#include "base/latency.h"

#include <catch2/catch.hpp>

namespace spillway {
namespace {

TEST_CASE("A percentile is rounded up by at most an eighth") {
  for (const int64_t micros : {1, 15, 16, 17, 1000, 123'456'789}) {
    LatencyHistogram histogram;
    for (int i = 0; i < 98; ++i) histogram.Add(micros);
    histogram.Add(0);
    histogram.Add(UINT32_MAX);
    const LatencyCounts counts = histogram.Read();
    const auto percentile = static_cast<int64_t>(counts.Percentile(99));
    CHECK(percentile >= micros);
    CHECK(percentile <= micros + micros / 8);
    CHECK(counts.Percentile(0) == 1);
    CHECK(counts.Percentile(100) == uint64_t{LatencyCounts::kLongestMicros});
    CHECK(counts.total_micros == static_cast<uint64_t>(98 * micros + UINT32_MAX));
  }
}

TEST_CASE("A percentile that no double holds exactly has the right rank") {
  LatencyCounts counts;
  CHECK(counts.Percentile(50) == 0);
  for (uint64_t thousands = 1; thousands < 200; ++thousands) {
    counts.buckets[0] = 999 * thousands;
    counts.buckets[1] = thousands;
    CHECK(counts.Percentile(99.9) == 1);
    CHECK(counts.Percentile(99.91) == 2);
  }
}

TEST_CASE("Each power of two divides durations exactly") {
  for (int64_t bound = 1; bound < LatencyCounts::kLongestMicros; bound *= 2) {
    LatencyHistogram histogram;
    for (const int64_t micros : {bound - 1, bound, bound + 1}) histogram.Add(micros);
    CHECK(histogram.Read().CountUpTo(bound) == 2);
    CHECK(histogram.Read().count() == 3);
  }
}

struct LatencyMonitorFixture : Clock {
  static constexpr LatencyEvent kEvent = {"event", "advice"};

  int64_t NowMicros() const override { return second * 1'000'000; }

  int64_t second = 1000;
  LatencyMonitor monitor{*this};
};

TEST_CASE_METHOD(LatencyMonitorFixture, "Only what reaches the threshold is a spike") {
  monitor.Note(kEvent, INT64_MAX);
  monitor.threshold = INT64_MAX;
  monitor.Note(kEvent, INT64_MAX);
  monitor.threshold = 5;
  monitor.Note(kEvent, 4999);
  CHECK(monitor.Read().empty());
  monitor.Note(kEvent, 5000);
  CHECK(monitor.Read().at("event").longest_millis == 5);
}

TEST_CASE_METHOD(LatencyMonitorFixture, "A history has the longest spike of its last 160 seconds") {
  monitor.threshold = 1;
  monitor.Note(kEvent, 900'000);
  for (second = 1001; second <= 1200; ++second) {
    for (const int64_t micros : {2000, 7000, 3000}) monitor.Note(kEvent, micros);
  }
  const LatencyMonitor::History history = monitor.Read().at("event");
  REQUIRE(history.spikes.size() == 160);
  CHECK(history.spikes.front().unix_seconds == 1041);
  CHECK(history.spikes.back().millis == 7);
  CHECK(history.longest_millis == 900);
}

}  // namespace
}  // namespace spillway
