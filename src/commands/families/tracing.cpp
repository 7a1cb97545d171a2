// Seeing what other clients run: MONITOR and SLOWLOG.

#include <limits>

#include "commands/call.h"
#include "commands/families/families.h"
#include "commands/services.h"

namespace spillway {
namespace {

absl::Status MonitorCommand(Call& call) {
  if (!call.can_block()) return Error("ERR MONITOR isn't allowed for DENY BLOCKING client");
  if (call.session().monitoring) return absl::OkStatus();  // Redis does not answer a second one
  call.services().monitors.Add(call.session());
  return call.reply().Ok();
}

absl::Status SlowLogGet(Call& call) {
  if (call.size() > 3) return call.SubcommandSyntaxError();
  int64_t count = 10;
  if (call.size() == 3) {
    ASSIGN_OR_RETURN(count, IntegerInRange(call[2], -1, std::numeric_limits<int64_t>::max(),
                                           "ERR count should be greater than or equal to -1"));
  }
  const auto entries = call.services().slow_log.Latest(count < 0 ? SIZE_MAX : count);
  ReplyWriter& reply = call.reply();
  reply.Array(entries.size());
  for (const SlowLog::Entry& entry : entries) {
    reply.Array(6);
    reply.Integer(entry.id);
    reply.Integer(entry.unix_seconds);
    reply.Integer(entry.micros);
    reply.BulkArray(entry.words);
    reply.Bulk(entry.address);
    reply.Bulk(entry.client_name);
  }
  return absl::OkStatus();
}

absl::Status SlowLogLen(Call& call) {
  return call.reply().Integer(call.services().slow_log.Size());
}

absl::Status SlowLogReset(Call& call) {
  call.services().slow_log.Clear();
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
    {"slowlog|len", SlowLogLen, Arity(2), kTraces, NoKeys(), "", "Counts the entries."},
    {"slowlog|reset", SlowLogReset, Arity(2), kTraces, NoKeys(), "", "Empties the log."},
  });
  // clang-format on
}

}  // namespace spillway
