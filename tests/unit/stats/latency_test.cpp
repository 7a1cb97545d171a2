#include <catch2/catch.hpp>

#include "stats/command_stats.h"
#include "stats/latency_reports.h"

namespace spillway {
namespace {

struct CommandTimerFixture : Clock {
  int64_t NowMicros() const override { return now; }

  // Command 0 twice, and then command 1.
  void RunRow(int64_t micros) {
    timer.Restart();
    timer.Pass(counts[0]);
    timer.Pass(counts[0]);
    now += micros;
    timer.Track(counts[1], timer.StopRow(counts[1]));
  }

  int64_t now = 0;
  CommandStats stats;
  std::vector<CallCounts>& counts = stats.AddThread(2);
  CommandTimer timer{*this, stats};
};

TEST_CASE_METHOD(CommandTimerFixture, "Each command of a row counts with the row's average") {
  RunRow(2);
  RunRow(30);
  const auto durations = stats.Durations();
  CHECK(durations.at(0).count() == 4);
  CHECK(durations.at(0).Percentile(50) == 1);
  CHECK(durations.at(0).Percentile(51) == 10);
  CHECK(durations.at(1).count() == 2);
  CHECK(counts[0].micros + counts[1].micros == 32);
  CHECK(timer.lap() == 30);
}

TEST_CASE_METHOD(CommandTimerFixture, "A row that is cut short is not charged with what cut it") {
  RunRow(12);
  timer.Pass(counts[0]);
  now += 5000;
  SECTION("a wait") { timer.Restart(); }
  SECTION("a long command") { CHECK(timer.Stop(counts[1]) == 5000); }
  CHECK(stats.Durations().at(0).count() == 3);
  CHECK(stats.Durations().at(0).Percentile(100) == 4);
}

TEST_CASE("A graph has a column for each spike, with its age beneath") {
  LatencyMonitor::History history = {
      .spikes = {{0, 100}, {89'000, 150}, {99'880, 210}, {99'985, 120}}, .longest_millis = 300};
  CHECK(DrawLatencyGraph("command", history, 100'000) ==
        "command - high 210 ms, low 100 ms (all time high 300 ms)\n" + std::string(80, '-') +
            "\n"
            "  # \n"
            "  | \n"
            " #| \n"
            "_||#\n"
            "    \n"
            "1321\n"
            "dhm5\n"
            "   s\n");
  history.spikes.assign(81, {0, 1});
  CHECK_THAT(DrawLatencyGraph("command", history, 0),
             Catch::EndsWith(std::string(80, 's') + "\n\n \n \n \n_\n \n0\ns\n"));
}

}  // namespace
}  // namespace spillway
