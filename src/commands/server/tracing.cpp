// Seeing what other clients run: MONITOR, SLOWLOG and COMMANDLOG.

#include <limits>

#include "command/call.h"
#include "commands/all_commands.h"
#include "dispatch/services.h"

namespace spillway {
namespace {

absl::Status MonitorCommand(Call& call) {
  if (!call.can_block()) return Error("ERR MONITOR isn't allowed for DENY BLOCKING client");
  if (call.session().monitoring) return absl::OkStatus();  // Redis does not answer a second one
  call.services().monitors.Add(call.session());
  return call.reply().Ok();
}

// SLOWLOG has one log, and COMMANDLOG takes the type of one as its last word.
absl::StatusOr<CommandLog*> ChosenLog(Call& call) {
  CommandLogs& logs = call.services().command_logs;
  const std::string type = LowerCase(call.args().back());
  if (call.command().parent->name == "slowlog" || type == "slow") return &logs.slow;
  if (type == "large-request") return &logs.large_requests;
  if (type == "large-reply") return &logs.large_replies;
  return Error("ERR type should be one of the following: slow, large-request, large-reply");
}

absl::Status CommandLogGet(Call& call) {
  ASSIGN_OR_RETURN(
      const int64_t count,
      IntegerInRange(call.size() > 2 ? call[2] : "10", -1, std::numeric_limits<int64_t>::max(),
                     "ERR count should be greater than or equal to -1"));
  ASSIGN_OR_RETURN(CommandLog* const log, ChosenLog(call));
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

absl::Status SlowLogGet(Call& call) {
  return call.size() > 3 ? call.SubcommandSyntaxError() : CommandLogGet(call);
}

absl::Status CommandLogLen(Call& call) {
  ASSIGN_OR_RETURN(CommandLog* const log, ChosenLog(call));
  return call.reply().Integer(log->Size());
}

absl::Status CommandLogReset(Call& call) {
  ASSIGN_OR_RETURN(CommandLog* const log, ChosenLog(call));
  log->Clear();
  return call.reply().Ok();
}

}  // namespace

void AddTracingCommands(CommandTable& table) {
  constexpr CommandFlags kTraces = kAdmin | kAnyTime;
  // clang-format off
  table.Add(Group::kServer, {
    {"monitor", MonitorCommand, Arity(1), kTraces | kNoScript | kConcernsConnection, NoKeys(), "",
     "Shows each command that the server runs from now on."},
    {"slowlog", nullptr, Arity(-2), 0, NoKeys(), "", "The log of commands that took long."},
    {"slowlog|get", SlowLogGet, Arity(-2), kTraces, NoKeys(), "[count]",
     "Returns the newest entries: ten by default, all for -1."},
    {"slowlog|len", CommandLogLen, Arity(2), kTraces, NoKeys(), "", "Counts the entries."},
    {"slowlog|reset", CommandLogReset, Arity(2), kTraces, NoKeys(), "", "Empties the log."},
    {"commandlog", nullptr, Arity(-2), 0, NoKeys(), "",
     "The logs of slow commands, large requests and large replies."},
    {"commandlog|get", CommandLogGet, Arity(4), kTraces, NoKeys(),
     "count <SLOW | LARGE-REQUEST | LARGE-REPLY>", "Returns a log's newest entries, all for -1."},
    {"commandlog|len", CommandLogLen, Arity(3), kTraces, NoKeys(),
     "<SLOW | LARGE-REQUEST | LARGE-REPLY>", "Counts a log's entries."},
    {"commandlog|reset", CommandLogReset, Arity(3), kTraces, NoKeys(),
     "<SLOW | LARGE-REQUEST | LARGE-REPLY>", "Empties a log."},
  });
  // clang-format on
}

}  // namespace spillway
