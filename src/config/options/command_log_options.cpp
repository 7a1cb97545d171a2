// The options that concern SLOWLOG and COMMANDLOG.

#include "config/options/option_groups.h"

namespace spillway {
namespace {

template <CommandLog CommandLogs::* kLog>
void ApplyLogThreshold(NetworkContext& server, const OptionValue& value) {
  CommandLogs& logs = server.services.command_logs;
  logs.SetThreshold(logs.*kLog, value.number);
}

template <CommandLog CommandLogs::* kLog>
void ApplyLogLength(NetworkContext& server, const OptionValue& value) {
  (server.services.command_logs.*kLog).max_len = value.number;
}

}  // namespace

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

}  // namespace spillway
