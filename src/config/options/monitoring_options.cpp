// The options for the server's log, the command logs, metrics and latency tracking.

#include <syslog.h>

#include <absl/strings/str_split.h>

#include "base/memory/user_data.h"
#include "base/text/numbers.h"
#include "base/text/text.h"
#include "config/options/option_groups.h"

namespace spillway {
namespace {

OptionType LogLevelOption() {
  using enum LogLevel;
  return ChoiceOption({{"debug", kDebug},
                       {"verbose", kVerbose},
                       {"notice", kNotice},
                       {"warning", kWarning},
                       {"nothing", kNothing}});
}

OptionType LogFormatOption() {
  using enum LogFormat;
  return ChoiceOption({{"legacy", kLegacy}, {"logfmt", kLogfmt}, {"json", kJson}});
}

OptionType LogTimeFormatOption() {
  using enum LogTimeFormat;
  return ChoiceOption(
      {{"legacy", kLegacy}, {"iso8601", kIso8601}, {"milliseconds", kMilliseconds}});
}

OptionType FacilityOption() {
  return ChoiceOption({{"user", LOG_USER},
                       {"local0", LOG_LOCAL0},
                       {"local1", LOG_LOCAL1},
                       {"local2", LOG_LOCAL2},
                       {"local3", LOG_LOCAL3},
                       {"local4", LOG_LOCAL4},
                       {"local5", LOG_LOCAL5},
                       {"local6", LOG_LOCAL6},
                       {"local7", LOG_LOCAL7}});
}

template <typename Enum, void (Logger::*kSet)(Enum)>
void ApplyToLogger(ServerParts& server, const OptionValue& value) {
  (server.logger.*kSet)(static_cast<Enum>(value.number));
}

template <CommandLog CommandLogs::* kLog>
void ApplyLogThreshold(ServerParts& server, const OptionValue& value) {
  CommandLogs& logs = server.services.command_logs;
  logs.SetThreshold(logs.*kLog, value.number);
}

template <CommandLog CommandLogs::* kLog>
void ApplyLogLength(ServerParts& server, const OptionValue& value) {
  (server.services.command_logs.*kLog).max_len = value.number;
}

std::vector<std::string> WordsOfList(std::string_view text) {
  return absl::StrSplit(std::string(text), absl::ByAnyChar(" \t"), absl::SkipEmpty());
}

absl::StatusOr<OptionValue> ParsePercentiles(std::string_view text, const OptionValue&) {
  OptionValue value;
  for (const std::string& word : WordsOfList(text)) {
    const std::optional<double> percent = ParseDouble(word);
    if (!percent) return Error("Invalid latency-tracking-info-percentiles parameters");
    if (*percent < 0 || *percent > 100)
      return Error("latency-tracking-info-percentiles parameters should sit between [0.0,100.0]");
    if (!value.text.empty()) value.text += ' ';
    value.text += NumberText(*percent).view();
  }
  return value;
}

void ApplyPercentiles(ServerParts& server, const OptionValue& value) {
  std::vector<double> percentiles;
  for (const std::string& word : WordsOfList(value.text)) percentiles.push_back(*ParseDouble(word));
  server.services.stats.set_percentiles(std::move(percentiles));
}

}  // namespace

std::vector<Option> LogOptions() {
  return {
      {"loglevel", LogLevelOption(), "notice", Live(ApplyToLogger<LogLevel, &Logger::set_level>),
       "The least important messages to log."},
      {"logfile", TextOption("path"), "", AtStart(),
       "The file to log to, in place of standard output."},
      {"log-format", LogFormatOption(), "legacy",
       Live(ApplyToLogger<LogFormat, &Logger::set_format>), "The layout of the log's lines."},
      {"log-timestamp-format", LogTimeFormatOption(), "legacy",
       Live(ApplyToLogger<LogTimeFormat, &Logger::set_time_format>), "The form of their times."},
      {"hide-user-data-from-log", YesNoOption(), "no",
       Live([](ServerParts&, const OptionValue& value) { HideUserData(value.number != 0); }),
       "Keeps keys and values out of the log, except for what scripts log."},
      {"syslog-enabled", YesNoOption(), "no", AtStart(), "Sends each message to syslog as well."},
      {"syslog-ident", TextOption("name"), "redis", AtStart(), "The program's name in syslog."},
      {"syslog-facility", FacilityOption(), "local0", AtStart(), "The facility in syslog."},
  };
}

std::vector<Option> CommandLogOptions() {
  using Logs = CommandLogs;
  const OptionType threshold = IntegerOption(-1, INT64_MAX);
  return {
      {"slowlog-log-slower-than", threshold, "10000", Live(ApplyLogThreshold<&Logs::slow>),
       "Microseconds from which a command enters the slow log, or -1 for never.",
       "commandlog-execution-slower-than"},
      {"slowlog-max-len", CountOption(), "128", Live(ApplyLogLength<&Logs::slow>),
       "How many commands the slow log keeps.", "commandlog-slow-execution-max-len"},
      {"commandlog-request-larger-than", threshold, "1048576",
       Live(ApplyLogThreshold<&Logs::large_requests>),
       "Bytes from which a request enters the log of large requests, or -1 for never."},
      {"commandlog-large-request-max-len", CountOption(), "128",
       Live(ApplyLogLength<&Logs::large_requests>), "How many commands that log keeps."},
      {"commandlog-reply-larger-than", threshold, "1048576",
       Live(ApplyLogThreshold<&Logs::large_replies>),
       "Bytes of reply from which a command enters the log of large replies, or -1 for never."},
      {"commandlog-large-reply-max-len", CountOption(), "128",
       Live(ApplyLogLength<&Logs::large_replies>), "How many commands that log keeps."},
      {"slowlog-entry-max-argc", IntegerOption(2), "32", Live(&Logs::most_words),
       "The most words in an entry of these logs."},
      {"slowlog-entry-max-string-len", IntegerOption(1, INT64_MAX), "128",
       Live(&Logs::longest_word), "The most bytes that an entry keeps of a word."},
  };
}

std::vector<Option> MonitoringOptions() {
  return {
      {"key-memory-histograms", YesNoOption(), "no", OptionEffect{OptionEffect::Kind::kLive},
       "Adds histograms of the memory that collections take to INFO keysizes."},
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
