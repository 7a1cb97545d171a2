// The options that concern metrics and latency.

#include <absl/strings/str_split.h>

#include "base/text/numbers.h"
#include "base/text/text.h"
#include "config/options/option_groups.h"

namespace spillway {
namespace {

std::vector<std::string> WordsOfList(std::string_view text) {
  return absl::StrSplit(std::string(text), absl::ByAnyChar(" \t"), absl::SkipEmpty());
}

std::optional<double> ParsePercentile(std::string_view word) {
  const std::optional<double> percent = ParseDouble(word);
  return percent && *percent >= 0 && *percent <= 100 ? percent : std::nullopt;
}

// Any text is taken, since a file that starts one release must start the next.
absl::StatusOr<OptionValue> ParsePercentiles(std::string_view text, const OptionValue&) {
  OptionValue value;
  for (const std::string& word : WordsOfList(text)) {
    const std::optional<double> percent = ParsePercentile(word);
    if (!value.text.empty()) value.text += ' ';
    value.text += percent ? std::string(NumberText(*percent).view()) : word;
  }
  return value;
}

void ApplyPercentiles(NetworkContext& server, const OptionValue& value) {
  std::vector<double> percentiles;
  for (const std::string& word : WordsOfList(value.text)) {
    if (const std::optional<double> percent = ParsePercentile(word)) {
      percentiles.push_back(*percent);
    } else {
      server.logger.Log(LogLevel::kWarning,
                        "latency-tracking-info-percentiles: {} is left out, since it is not a "
                        "number from 0 to 100",
                        Quoted(word));
    }
  }
  server.services.stats.set_percentiles(std::move(percentiles));
}

}  // namespace

std::vector<Option> MonitoringOptions() {
  return {
      {"metrics-port", PortOption(), "0", AtStart(),
       "The port for /metrics and /health over HTTP, or 0 for none. It asks for no password."},
      {"latency-monitor-threshold", CountOption(), "0", Live(&LatencyMonitor::threshold),
       "Milliseconds from which LATENCY records an event, or 0 for never."},
      {"latency-tracking", YesNoOption(), "yes", Live(&CommandStats::latency_tracking),
       "Keeps a histogram of each command's durations."},
      {"latency-tracking-info-percentiles",
       OptionType{"percent ...", ParsePercentiles, /*many_words=*/true}, "50 99 99.9",
       Live(ApplyPercentiles), "The percentiles that INFO latencystats gives."},
  };
}

}  // namespace spillway
