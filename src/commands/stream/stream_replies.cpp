#include "commands/stream/stream_replies.h"

namespace spillway {
namespace {

void ReplyIdAndFields(ReplyWriter& reply, const StreamEntry& entry) {
  ReplyStreamId(reply, entry.id());
  reply.Array(2 * entry.pairs());
  entry.ForEachField([&](std::string_view name, std::string_view value) {
    reply.Bulk(name);
    reply.Bulk(value);
  });
}

}  // namespace

Replied ReplyStreamId(ReplyWriter& reply, StreamId id) {
  return reply.Bulk(StreamIdText(id).view());
}

Replied ReplyStreamEntry(ReplyWriter& reply, const StreamEntry& entry) {
  reply.Array(2);
  ReplyIdAndFields(reply, entry);
  return {};
}

Replied ReplyStreamEntry(ReplyWriter& reply, const StreamEntry& entry, Millis idle,
                         uint64_t deliveries) {
  reply.Array(4);
  ReplyIdAndFields(reply, entry);
  reply.Integer(idle);
  return reply.Integer(deliveries);
}

void SpendOnStreamEntry(RepeatBudget& budget, StreamId id,
                        const std::optional<StreamEntry>& entry) {
  budget.Spend(StreamIdText(id).view());
  if (!entry) return;
  entry->ForEachField([&](std::string_view name, std::string_view value) {
    budget.Spend(name);
    budget.Spend(value);
  });
}

size_t ReplyStreamRange(ReplyWriter& reply, const Stream& stream, StreamRange range, size_t most,
                        StreamOrder order) {
  const size_t start = reply.position();
  size_t count = 0;
  const auto write = [&](const StreamEntry& entry) {
    ReplyStreamEntry(reply, entry);
    return ++count < most;
  };
  if (order == StreamOrder::kOldestFirst) {
    stream.entries().VisitForward(range, write);
  } else {
    stream.entries().VisitBackward(range, write);
  }
  reply.ArrayAt(start, count);
  return count;
}

}  // namespace spillway
