// XINFO: what a stream, its groups and their consumers hold.

#include <algorithm>
#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/stream/stream_consumers.h"
#include "commands/stream/stream_replies.h"
#include "types/stream/group_progress.h"

namespace spillway {
namespace {

// Writes the parts of XINFO's replies, which are maps of named fields.
class StreamReport {
 public:
  StreamReport(Call& call, const Stream& stream)
      : reply_(call.reply()), stream_(stream), now_(call.now()) {}

  Replied Summary() {
    Overview(3);
    Field("groups").Integer(stream_.groups().size());
    EntryField("first-entry", stream_.entries().First());
    return EntryField("last-entry", stream_.entries().Last());
  }

  // Lists up to `most` entries, and as many of each list of pending ones.
  Replied Everything(size_t most) {
    Overview(2);
    ReplyStreamRange(Field("entries"), stream_, {}, most);
    Field("groups").Array(stream_.groups().size());
    for (const auto& [name, group] : stream_.groups()) {
      reply_.Map(8);
      Field("name").Bulk(name);
      Progress(group);
      Pending(group, nullptr, most);
      Field("consumers").Array(group.consumers().size());
      for (const auto& item : group.consumers()) WholeConsumer(group, item.second, most);
    }
    return {};
  }

  Replied Groups() {
    reply_.Array(stream_.groups().size());
    for (const auto& [name, group] : stream_.groups()) {
      reply_.Map(6);
      Field("name").Bulk(name);
      Field("consumers").Integer(group.consumers().size());
      Field("pending").Integer(group.pending().size());
      Progress(group);
    }
    return {};
  }

  Replied Consumers(const ConsumerGroup& group) {
    reply_.Array(group.consumers().size());
    for (const auto& [name, consumer] : group.consumers()) {
      reply_.Map(4);
      Field("name").Bulk(name);
      Field("pending").Integer(consumer.pending().size());
      Field("idle").Integer(TimeSince(consumer.times().seen));
      Field("inactive").Integer(TimeSince(consumer.times().active));
    }
    return {};
  }

 private:
  // Writes the name; the caller writes the value.
  ReplyWriter& Field(std::string_view name) {
    reply_.Bulk(name);
    return reply_;
  }

  Replied EntryField(std::string_view name, const std::optional<StreamEntry>& entry) {
    return entry ? ReplyStreamEntry(Field(name), *entry) : Field(name).Null();
  }

  Millis TimeSince(Millis time) const {
    return time < 0 ? ConsumerTimes::kNever : std::max<Millis>(now_ - time, 0);
  }

  // Opens a map that `more_fields` will complete.
  void Overview(size_t more_fields) {
    const EntryLog& entries = stream_.entries();
    const StreamHistory& history = stream_.history();
    reply_.Map(13 + more_fields);
    Field("length").Integer(entries.size());
    // There is no radix tree, so these two fields describe one with a root and a leaf for each
    // block.
    Field("radix-tree-keys").Integer(entries.block_count());
    Field("radix-tree-nodes").Integer(entries.block_count() + 1);
    ReplyStreamId(Field("last-generated-id"), history.last_id);
    ReplyStreamId(Field("max-deleted-entry-id"), history.max_deleted_id);
    Field("entries-added").Integer(history.entries_added);
    ReplyStreamId(Field("recorded-first-entry-id"), entries.first_id());
    const Idempotence& idempotence = stream_.idempotence();
    const Idempotence::Tracked tracked = idempotence.TrackedAt(now_);
    Field("idmp-duration").Integer(idempotence.limits().seconds);
    Field("idmp-maxsize").Integer(idempotence.limits().ids);
    Field("pids-tracked").Integer(tracked.producers);
    Field("iids-tracked").Integer(tracked.messages);
    Field("iids-added").Integer(idempotence.counts().added);
    Field("iids-duplicates").Integer(idempotence.counts().duplicates);
  }

  // Writes three fields that tell how far a group has read.
  void Progress(const ConsumerGroup& group) {
    const GroupPosition position = group.position();
    ReplyStreamId(Field("last-delivered-id"), position.last_delivered);
    Field("entries-read");
    position.entries_read == GroupPosition::kUnknown ? reply_.Null()
                                                     : reply_.Integer(position.entries_read);
    const std::optional<int64_t> lag = GroupLag(stream_, position);
    Field("lag");
    lag ? reply_.Integer(*lag) : reply_.Null();
  }

  // Writes the pending entries: two fields for one consumer, or three for the whole group if
  // `owner` is null.
  void Pending(const ConsumerGroup& group, const Consumer* owner, size_t most) {
    const size_t total = owner == nullptr ? group.pending().size() : owner->pending().size();
    Field("pel-count").Integer(total);
    if (owner == nullptr) Field("nacked-count").Integer(group.released_count());
    Field("pending").Array(std::min(total, most));
    group.VisitPending(StreamId::Min(), owner, [&](StreamId id, const PendingEntry& entry) {
      reply_.Array(owner == nullptr ? 4 : 3);
      ReplyStreamId(reply_, id);
      if (owner == nullptr) reply_.Bulk(entry.owner_name());
      reply_.Integer(entry.delivery.time);
      reply_.Integer(entry.delivery.count);
      return --most > 0;
    });
  }

  void WholeConsumer(const ConsumerGroup& group, const Consumer& consumer, size_t most) {
    reply_.Map(5);
    Field("name").Bulk(consumer.name());
    Field("seen-time").Integer(consumer.times().seen);
    Field("active-time").Integer(consumer.times().active);
    Pending(group, &consumer, most);
  }

  ReplyWriter& reply_;
  const Stream& stream_;
  Millis now_;
};

absl::StatusOr<const Stream*> StreamForXInfo(Call& call) {
  ASSIGN_OR_RETURN(const Stream* stream, call.Find<Stream>(call.key(2)));
  if (stream == nullptr) return NoSuchKeyError();
  return stream;
}

absl::Status XInfoStream(Call& call) {
  ASSIGN_OR_RETURN(const Stream* stream, StreamForXInfo(call));
  StreamReport report(call, *stream);
  ArgumentReader options(call.args(3));
  if (options.done()) return report.Summary();
  if (!options.Take("full")) return call.SubcommandSyntaxError();
  size_t most = 10;
  if (!options.done()) {
    if (options.rest().size() != 2 || !options.Take("count")) {
      return call.SubcommandSyntaxError();
    }
    ASSIGN_OR_RETURN(const int64_t count, IntegerArgument(options.Next()));
    if (count >= 0) most = count == 0 ? SIZE_MAX : count;
  }
  return report.Everything(most);
}

absl::Status XInfoGroups(Call& call) {
  ASSIGN_OR_RETURN(const Stream* stream, StreamForXInfo(call));
  return StreamReport(call, *stream).Groups();
}

absl::Status XInfoConsumers(Call& call) {
  ASSIGN_OR_RETURN(const Stream* stream, StreamForXInfo(call));
  const ConsumerGroup* const group = stream->FindGroup(call[3]);
  if (group == nullptr) return NoGroupError(call[2], call[3]);
  return StreamReport(call, *stream).Consumers(*group);
}

}  // namespace

void AddStreamInfoCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kStream, {
    {"xinfo", nullptr, Arity(-2), 0, NoKeys(), "", "Describes streams and their consumers."},
    {"xinfo|stream", XInfoStream, Arity(-3), kReadOnly, Keys(2, kReads), "key [FULL [COUNT count]]",
     "Describes a stream, in brief or with its entries and groups."},
    {"xinfo|groups", XInfoGroups, Arity(3), kReadOnly, Keys(2, kReads), "key",
     "Lists the groups of a stream, and how far each has read."},
    {"xinfo|consumers", XInfoConsumers, Arity(4), kReadOnly, Keys(2, kReads), "key group",
     "Lists the consumers of a group."},
  });
  // clang-format on
}

}  // namespace spillway
