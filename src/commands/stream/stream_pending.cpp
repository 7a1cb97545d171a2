// Commands that list, acknowledge and release the entries that a group has delivered.

#include <algorithm>
#include <optional>

#include "base/text/numbers.h"
#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/stream/stream_arguments.h"
#include "commands/stream/stream_consumers.h"
#include "commands/stream/stream_replies.h"

namespace spillway {
namespace {

absl::Status XAck(Call& call) {
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key(), Access::kRead));
  ConsumerGroup* const group = stream ? stream->FindGroup(call[2]) : nullptr;
  if (group == nullptr) return call.reply().Integer(0);
  ASSIGN_OR_RETURN(const StreamIds ids, StreamIdArguments(call.args(3)));
  const size_t pending_before = group->pending().size();
  for (const StreamId id : ids) group->Acknowledge(id, stream.context());
  return call.reply().Integer(pending_before - group->pending().size());
}

struct XNackRequest {
  uint64_t DeliveriesAfter(uint64_t before) const {
    return deliveries.value_or(undoes_delivery && before > 0 ? before - 1 : before);
  }

  bool undoes_delivery = false;
  std::optional<uint64_t> deliveries;
  // Also release entries that are not pending.
  bool force = false;
  Args ids;
};

absl::StatusOr<XNackRequest> ParseXNack(Args words) {
  XNackRequest request;
  ArgumentReader options(words);
  if (options.Take("silent")) {
    request.undoes_delivery = true;
  } else if (options.Take("fatal")) {
    request.deliveries = INT64_MAX;
  } else if (!options.Take("fail")) {
    return Error("ERR mode must be SILENT, FAIL, or FATAL");
  }
  while (!options.done()) {
    if (options.Take("ids", 1)) {
      ASSIGN_OR_RETURN(request.ids,
                       TakeCountedIds(options, INT32_MAX, "ERR numids must be a positive integer",
                                      "ERR number of IDs doesn't match numids"));
    } else if (options.Take("retrycount", 1)) {
      ASSIGN_OR_RETURN(const int64_t count, IntegerArgument(options.Next()));
      if (count < 0) return Error("ERR Invalid RETRYCOUNT value, must be >= 0");
      request.deliveries = count;
    } else if (options.Take("force")) {
      request.force = true;
    } else {
      return Error("ERR Unrecognized XNACK option '{}'", UpToNul(options.Next()));
    }
  }
  if (request.ids.empty()) return Error("ERR syntax error, expected IDS keyword");
  return request;
}

absl::Status XNack(Call& call) {
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key()));
  ConsumerGroup* const group = stream ? stream->FindGroup(call[2]) : nullptr;
  if (group == nullptr) return NoKeyOrGroupError(call[1], call[2]);
  ASSIGN_OR_RETURN(const XNackRequest request, ParseXNack(call.args(3)));
  ASSIGN_OR_RETURN(const StreamIds ids, StreamIdArguments(request.ids));
  size_t released = 0;
  for (const StreamId id : ids) {
    const auto place = group->pending().find(id);
    if (place.at_end() && !(request.force && stream->entries().Find(id))) continue;
    const uint64_t deliveries = place.at_end() ? 0 : place.value().delivery.count;
    group->Release(id, request.DeliveriesAfter(deliveries), stream.context());
    ++released;
  }
  if (released > 0) stream.Report(kClaimableEvent);
  return call.reply().Integer(released);
}

struct XPendingQuery {
  Millis min_idle = 0;
  StreamRange range;
  int64_t most = 0;
  std::optional<std::string_view> consumer;
};

absl::StatusOr<XPendingQuery> ParseXPending(Args words) {
  if (words.size() < 3 || words.size() > 6) return SyntaxError();
  XPendingQuery query;
  if (EqualsIgnoreCase(words[0], "idle")) {
    ASSIGN_OR_RETURN(query.min_idle, IntegerArgument(words[1]));
    words = words.subspan(2);
    if (words.size() < 3) return SyntaxError();
  }
  ASSIGN_OR_RETURN(query.most, IntegerArgument(words[2]));
  ASSIGN_OR_RETURN(query.range, StreamRangeArgument(words[0], words[1]));
  if (words.size() > 3) query.consumer = words[3];
  return query;
}

Replied ReplyPendingSummary(ReplyWriter& reply, const ConsumerGroup& group) {
  const ConsumerGroup::PendingEntries& pending = group.pending();
  reply.Array(4);
  reply.Integer(pending.size());
  if (pending.empty()) {
    reply.Null();
    reply.Null();
    return reply.NullArray();
  }
  ReplyStreamId(reply, pending.begin().key());
  ReplyStreamId(reply, (--pending.end()).key());
  const size_t start = reply.position();
  size_t owners = 0;
  for (const auto& [name, consumer] : group.consumers()) {
    if (consumer.pending().empty()) continue;
    reply.Array(2);
    reply.Bulk(name);
    reply.Bulk(NumberText(consumer.pending().size()).view());
    ++owners;
  }
  return reply.ArrayAt(start, owners);
}

Replied ReplyPendingEntries(Call& call, const ConsumerGroup& group, const XPendingQuery& query) {
  ReplyWriter& reply = call.reply();
  const size_t start = reply.position();
  int64_t count = 0;
  const auto write = [&](StreamId id, const PendingEntry& entry) {
    if (count >= query.most || id > query.range.last) return false;
    const Millis idle =
        entry.released() ? -1 : std::max<Millis>(call.now() - entry.delivery.time, 0);
    if (!entry.released() && idle < query.min_idle) return true;
    reply.Array(4);
    ReplyStreamId(reply, id);
    reply.Bulk(entry.owner_name());
    reply.Integer(idle);
    reply.Integer(entry.delivery.count);
    ++count;
    return true;
  };
  const Consumer* const owner = query.consumer ? group.FindConsumer(*query.consumer) : nullptr;
  if (owner != nullptr || !query.consumer) group.VisitPending(query.range.first, owner, write);
  return reply.ArrayAt(start, count);
}

absl::Status XPending(Call& call) {
  std::optional<XPendingQuery> query;
  if (call.size() > 3) {
    ASSIGN_OR_RETURN(query, ParseXPending(call.args(3)));
  }
  ASSIGN_OR_RETURN(const Stream* stream, call.Find<Stream>(call.key()));
  const ConsumerGroup* const group = stream == nullptr ? nullptr : stream->FindGroup(call[2]);
  if (group == nullptr) return NoKeyOrGroupError(call[1], call[2]);
  if (query) return ReplyPendingEntries(call, *group, *query);
  return ReplyPendingSummary(call.reply(), *group);
}

}  // namespace

void AddStreamPendingCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kStream, {
    {"xack", XAck, Arity(-4), kWrite | kFast, Keys(1, kUpdates), "key group id [id ...]",
     "Tells a group that entries have been dealt with."},
    {"xnack", XNack, Arity(-7), kWrite | kFast, Keys(1, kUpdates),
     "key group <SILENT | FAIL | FATAL> IDS numids id [id ...] [RETRYCOUNT count] [FORCE]",
     "Releases pending entries, so that any consumer may claim them at once."},
    {"xpending", XPending, Arity(-3), kReadOnly, Keys(1, kReads),
     "key group [[IDLE min-idle-time] start end count [consumer]]",
     "Sums up or lists the entries that a group has delivered and nobody has acknowledged."},
  });
  // clang-format on
}

}  // namespace spillway
