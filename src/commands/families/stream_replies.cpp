#include "commands/families/stream_replies.h"

namespace spillway {

Replied ReplyStreamId(ReplyWriter& reply, StreamId id) {
  return reply.Bulk(StreamIdText(id).view());
}

Replied ReplyStreamEntry(ReplyWriter& reply, const StreamEntry& entry) {
  reply.Array(2);
  ReplyStreamId(reply, entry.id());
  reply.Array(2 * entry.pairs());
  entry.ForEachField([&](std::string_view name, std::string_view value) {
    reply.Bulk(name);
    reply.Bulk(value);
  });
  return {};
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
