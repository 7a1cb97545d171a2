#include "stats/latency_reports.h"

#include <algorithm>
#include <span>
#include <vector>

#include <fmt/core.h>

namespace spillway {
namespace {

using Spike = LatencyMonitor::Spike;

constexpr size_t kGraphWidth = 80;
constexpr int64_t kGraphHeight = 4;

std::string AgeOf(const Spike& spike, int64_t now_seconds) {
  const int64_t age = std::max<int64_t>(now_seconds - spike.unix_seconds, 0);
  if (age < 60) return fmt::format("{}s", age);
  if (age < 3600) return fmt::format("{}m", age / 60);
  return age < 86'400 ? fmt::format("{}h", age / 3600) : fmt::format("{}d", age / 86'400);
}

// The lines are drawn from the top down. Each line holds three levels, so `level` is below three
// times the height.
std::string BarOf(int64_t level) {
  const int64_t whole_lines = level / 3;
  return std::string(kGraphHeight - 1 - whole_lines, ' ') + "_o#"[level % 3] +
         std::string(whole_lines, '|');
}

std::string SideBySide(std::span<const std::string> columns) {
  const size_t height = std::ranges::max(columns, {}, &std::string::size).size();
  std::string text;
  for (size_t line = 0; line < height; ++line) {
    for (const std::string& column : columns) text += line < column.size() ? column[line] : ' ';
    text += '\n';
  }
  return text;
}

}  // namespace

std::string DrawLatencyGraph(std::string_view event, const LatencyMonitor::History& history,
                             int64_t now_seconds) {
  const auto [low, high] = std::ranges::minmax(history.spikes, {}, &Spike::millis);
  const int64_t range = std::max<int64_t>(high.millis - low.millis, 1);
  std::vector<std::string> columns;
  for (const Spike& spike : history.spikes) {
    const int64_t level = (spike.millis - low.millis) * (3 * kGraphHeight - 1) / range;
    columns.push_back(BarOf(level) + " " + AgeOf(spike, now_seconds));
  }
  std::string text =
      fmt::format("{} - high {} ms, low {} ms (all time high {} ms)\n{}", event, high.millis,
                  low.millis, history.longest_millis, std::string(kGraphWidth, '-'));
  for (size_t first = 0; first < columns.size(); first += kGraphWidth) {
    const size_t count = std::min(kGraphWidth, columns.size() - first);
    text.append("\n").append(SideBySide(std::span(columns).subspan(first, count)));
  }
  return text;
}

std::string DiagnoseLatency(const LatencyMonitor& monitor, int64_t now_seconds) {
  std::string text;
  for (const auto& [name, history] : monitor.Read()) {
    int64_t total = 0;
    for (const Spike& spike : history.spikes) total += spike.millis;
    text += fmt::format(
        "{}: {} latency spikes, of {} ms on average and {} ms at worst, the latest {} ago.\n  {}\n",
        name, history.spikes.size(), total / std::ssize(history.spikes), history.longest_millis,
        AgeOf(history.spikes.back(), now_seconds), history.advice);
  }
  if (!monitor.on()) {
    return text +
           "Latency monitoring is disabled. To record whatever takes 100 ms or more: "
           "CONFIG SET latency-monitor-threshold 100\n";
  }
  if (!text.empty()) return text;
  return fmt::format("Nothing has taken {} ms or more.\n", monitor.threshold.get());
}

}  // namespace spillway
