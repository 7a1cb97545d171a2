// The options that concern the server's log.

#include "config/options/log_options.h"

#include <syslog.h>

#include "base/memory/user_data.h"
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
void ApplyToLogger(NetworkContext& server, const OptionValue& value) {
  (server.logger.*kSet)(static_cast<Enum>(value.number));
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
       Live([](NetworkContext&, const OptionValue& value) { HideUserData(value.number != 0); }),
       "Keeps keys and values out of the log, except for what scripts log."},
      {"syslog-enabled", YesNoOption(), "no", AtStart(), "Sends each message to syslog as well."},
      {"syslog-ident", TextOption("name"), "redis", AtStart(), "The program's name in syslog."},
      {"syslog-facility", FacilityOption(), "local0", AtStart(), "The facility in syslog."},
  };
}

absl::Status OpenLog(const Config& config, Logger& logger) {
  if (config.Get("syslog-enabled").number != 0) {
    logger.OpenSyslog(config.Get("syslog-ident").text,
                      static_cast<int>(config.Get("syslog-facility").number));
  }
  const std::string path = config.Get("logfile").text;
  return path.empty() ? absl::OkStatus() : logger.OpenFile(path);
}

}  // namespace spillway
