#include "commands/families/stream_support.h"

namespace spillway {

absl::StatusOr<StreamId> StreamIdArgument(std::string_view text, uint64_t default_sequence) {
  if (const std::optional<StreamId> id = StreamId::Parse(text, default_sequence)) return *id;
  return Error("ERR Invalid stream ID specified as stream command argument");
}

absl::StatusOr<StreamIds> StreamIdArguments(Args texts) {
  StreamIds ids;
  for (const std::string_view text : texts) {
    ASSIGN_OR_RETURN(const StreamId id, StreamIdArgument(text));
    ids.push_back(id);
  }
  return ids;
}

absl::StatusOr<StreamId> StreamBoundArgument(std::string_view text, uint64_t default_sequence) {
  if (text == "-") return StreamId::Min();
  if (text == "+") return StreamId::Max();
  return StreamIdArgument(text, default_sequence);
}

absl::StatusOr<StreamId> StreamStartArgument(std::string_view text) {
  if (!text.starts_with('(')) return StreamBoundArgument(text);
  ASSIGN_OR_RETURN(const StreamId excluded, StreamIdArgument(text.substr(1)));
  if (const std::optional<StreamId> first = excluded.Next()) return *first;
  return Error("ERR invalid start ID for the interval");
}

absl::StatusOr<StreamRange> StreamRangeArgument(std::string_view start, std::string_view end) {
  ASSIGN_OR_RETURN(const StreamId first, StreamStartArgument(start));
  if (!end.starts_with('(')) {
    ASSIGN_OR_RETURN(const StreamId last, StreamBoundArgument(end, StreamId::kMaxPart));
    return StreamRange{first, last};
  }
  ASSIGN_OR_RETURN(const StreamId excluded, StreamIdArgument(end.substr(1), StreamId::kMaxPart));
  if (const std::optional<StreamId> last = excluded.Previous()) return StreamRange{first, *last};
  return Error("ERR invalid end ID for the interval");
}

absl::Status NoKeyOrGroupError(std::string_view key, std::string_view group,
                               std::string_view suffix) {
  return Error("NOGROUP No such key '{}' or consumer group '{}'{}", UpToNul(key), UpToNul(group),
               suffix);
}

absl::Status NoGroupError(std::string_view key, std::string_view group) {
  return Error("NOGROUP No such consumer group '{}' for key name '{}'", UpToNul(group),
               UpToNul(key));
}

absl::Status CheckNewStreamName(const Call& call, std::string_view name) {
  constexpr size_t kLongestName = 4096;
  if (name.size() <= kLongestName || call.is_replayed()) return absl::OkStatus();
  return Error("ERR the name of a group or consumer cannot be longer than {} bytes", kLongestName);
}

absl::Status CheckConsumerName(const Call& call, const ConsumerGroup& group,
                               std::string_view name) {
  absl::Status refusal = CheckNewStreamName(call, name);
  return refusal.ok() || group.FindConsumer(name) != nullptr ? absl::OkStatus() : refusal;
}

ConsumerTurn BeginConsumerTurn(Edit<Stream>& stream, ConsumerGroup& group,
                               std::string_view consumer, Millis now) {
  const size_t known = group.consumers().size();
  ConsumerTurn turn(*stream, group, consumer, now, stream.context());
  if (group.consumers().size() > known) stream.Report(kCreateConsumerEvent);
  return turn;
}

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
