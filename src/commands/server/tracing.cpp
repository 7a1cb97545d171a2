// Seeing what other clients run: MONITOR, SLOWLOG and COMMANDLOG.

#include <limits>

#include "commands/all_commands.h"
#include "dispatch/services.h"
#include "session/server_call.h"

namespace spillway {
namespace {

absl::Status MonitorCommand(ServerCall& call, Monitors& monitors) {
  if (!call.can_block()) return Error("ERR MONITOR isn't allowed for DENY BLOCKING client");
  if (call.session().monitoring) return absl::OkStatus();  // Redis does not answer a second one
  monitors.Add(call.session());
  return call.reply().Ok();
}

// SLOWLOG has one log, and COMMANDLOG takes the type of one as its last word.
absl::StatusOr<CommandLog*> ChosenLog(Call& call, CommandLogs& command_logs) {
  CommandLogs& logs = command_logs;
  const std::string type = LowerCase(call.args().back());
  if (call.command().parent->name == "slowlog" || type == "slow") return &logs.slow;
  if (type == "large-request") return &logs.large_requests;
  if (type == "large-reply") return &logs.large_replies;
  return Error("ERR type should be one of the following: slow, large-request, large-reply");
}

absl::Status CommandLogGet(Call& call, CommandLogs& command_logs) {
  ASSIGN_OR_RETURN(
      const int64_t count,
      IntegerInRange(call.size() > 2 ? call[2] : "10", -1, std::numeric_limits<int64_t>::max(),
                     "ERR count should be greater than or equal to -1"));
  ASSIGN_OR_RETURN(CommandLog* const log, ChosenLog(call, command_logs));
  const auto entries = log->Latest(count < 0 ? SIZE_MAX : count);
  ReplyWriter& reply = call.reply();
  reply.Array(entries.size());
  for (const CommandLog::Entry& entry : entries) {
    reply.Array(6);
    reply.Integer(entry.id);
    reply.Integer(entry.unix_seconds);
    reply.Integer(entry.amount);
    reply.BulkArray(entry.words);
    reply.Bulk(entry.address);
    reply.Bulk(entry.client_name);
  }
  return absl::OkStatus();
}

absl::Status SlowLogGet(Call& call, CommandLogs& command_logs) {
  return call.size() > 3 ? call.SubcommandSyntaxError() : CommandLogGet(call, command_logs);
}

absl::Status CommandLogLen(Call& call, CommandLogs& command_logs) {
  ASSIGN_OR_RETURN(CommandLog* const log, ChosenLog(call, command_logs));
  return call.reply().Integer(log->Size());
}

absl::Status CommandLogReset(Call& call, CommandLogs& command_logs) {
  ASSIGN_OR_RETURN(CommandLog* const log, ChosenLog(call, command_logs));
  log->Clear();
  return call.reply().Ok();
}

}  // namespace

void AddTracingCommands(Services& services) {
  constexpr CommandFlags kTraces = kAdmin | kAnyTime;
  // clang-format off
  services.commands.Add(Group::kServer, {
    {"monitor", With(MonitorCommand, services.monitors), Arity(1),
     kTraces | kNoScript | kConcernsConnection, NoKeys(), "",
     "Shows each command that the server runs from now on."},
    {"slowlog", nullptr, Arity(-2), 0, NoKeys(), "", "The log of commands that took long."},
    {"slowlog|get", With(SlowLogGet, services.command_logs), Arity(-2), kTraces, NoKeys(),
     "[count]", "Returns the newest entries: ten by default, all for -1."},
    {"slowlog|len", With(CommandLogLen, services.command_logs), Arity(2), kTraces, NoKeys(), "",
     "Counts the entries."},
    {"slowlog|reset", With(CommandLogReset, services.command_logs), Arity(2), kTraces, NoKeys(), "",
     "Empties the log."},
    {"commandlog", nullptr, Arity(-2), 0, NoKeys(), "",
     "The logs of slow commands, large requests and large replies."},
    {"commandlog|get", With(CommandLogGet, services.command_logs), Arity(4), kTraces, NoKeys(),
     "count <SLOW | LARGE-REQUEST | LARGE-REPLY>", "Returns a log's newest entries, all for -1."},
    {"commandlog|len", With(CommandLogLen, services.command_logs), Arity(3), kTraces, NoKeys(),
     "<SLOW | LARGE-REQUEST | LARGE-REPLY>", "Counts a log's entries."},
    {"commandlog|reset", With(CommandLogReset, services.command_logs), Arity(3), kTraces, NoKeys(),
     "<SLOW | LARGE-REQUEST | LARGE-REPLY>", "Empties a log."},
  });
  // clang-format on
}

}  // namespace spillway
