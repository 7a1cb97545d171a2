// Commands that read a stream: XLEN, XRANGE, XREVRANGE, XREAD and XREADGROUP.

#include <algorithm>
#include <optional>
#include <vector>

#include "base/text/hash.h"
#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/repeat_budget.h"
#include "commands/stream/stream_arguments.h"
#include "commands/stream/stream_consumers.h"
#include "commands/stream/stream_replies.h"

namespace spillway {
namespace {

absl::Status XLen(Call& call) {
  ASSIGN_OR_RETURN(const Stream* stream, call.Find<Stream>(call.key()));
  return call.reply().Integer(stream == nullptr ? 0 : stream->entries().size());
}

template <StreamOrder kOrder>
absl::Status XRange(Call& call) {
  ASSIGN_OR_RETURN(const StreamRange range, kOrder == StreamOrder::kOldestFirst
                                                ? StreamRangeArgument(call[2], call[3])
                                                : StreamRangeArgument(call[3], call[2]));
  int64_t most = INT64_MAX;
  for (ArgumentReader options(call.args(4)); !options.done();) {
    if (!options.Take("count", 1)) return SyntaxError();
    ASSIGN_OR_RETURN(most, IntegerArgument(options.Next()));
  }
  ASSIGN_OR_RETURN(const Stream* stream, call.Find<Stream>(call.key()));
  if (stream == nullptr) return call.reply().Array(0);
  if (most <= 0) return call.reply().NullArray();
  ReplyStreamRange(call.reply(), *stream, range, most, kOrder);
  return absl::OkStatus();
}

// The options of XREAD and XREADGROUP.
struct XReadRequest {
  size_t most = SIZE_MAX;
  std::optional<Millis> timeout;
  std::optional<std::string_view> group;
  std::string_view consumer;
  bool keep_pending = true;
  std::optional<Millis> claim_after;
  Args keys;
  Args ids;
};

// XREADGROUP's ">" is kept as the greatest id, which means the same when spelled out.
constexpr StreamId kUndeliveredEntries = StreamId::Max();

// A group or a consumer may be named "streams", so looking for that word is not enough.
void FindXReadKeys(Args args, KeyVisitor visit) {
  ArgumentReader options(args.subspan(1));
  while (!options.Take("streams")) {
    if (options.Take("group", 2)) {
      options.Next();
      options.Next();
    } else if (options.Take("count", 1) || options.Take("block", 1) || options.Take("claim", 1)) {
      options.Next();
    } else if (!options.Take("noack")) {
      return;
    }
  }
  const size_t rest = options.rest().size();
  if (rest % 2 != 0) return;
  for (size_t i = 0; i < rest / 2; ++i) visit(args.size() - rest + i, kReads);
}

absl::Status OnlyForXReadGroup(std::string_view option) {
  return Error("ERR The {} option is only supported by XREADGROUP. You called XREAD instead.",
               option);
}

absl::Status TakeXReadOption(ArgumentReader& options, bool in_group, Millis now,
                             XReadRequest& request) {
  if (options.Take("block", 1)) {
    ASSIGN_OR_RETURN(request.timeout, TimeoutInMillis(options.Next(), now));
  } else if (options.Take("count", 1)) {
    ASSIGN_OR_RETURN(const int64_t count, IntegerArgument(options.Next()));
    request.most = count > 0 ? count : SIZE_MAX;
  } else if (options.Take("group", 2)) {
    if (!in_group) return OnlyForXReadGroup("GROUP");
    request.group = options.Next();
    request.consumer = options.Next();
  } else if (options.Take("claim", 1)) {
    if (!in_group) return OnlyForXReadGroup("CLAIM");
    ASSIGN_OR_RETURN(
        request.claim_after,
        IntegerArgument(options.Next(), "ERR min-idle-time is not an integer or out of range"));
    if (*request.claim_after < 0) return Error("ERR min-idle-time must be a positive integer");
  } else if (options.Take("noack")) {
    if (!in_group) return OnlyForXReadGroup("NOACK");
    request.keep_pending = false;
  } else {
    return SyntaxError();
  }
  return absl::OkStatus();
}

absl::StatusOr<XReadRequest> ParseXRead(const Call& call, bool in_group) {
  XReadRequest request;
  ArgumentReader options(call.args(1));
  while (!options.Take("streams", 1)) {
    RETURN_IF_ERROR(TakeXReadOption(options, in_group, call.now(), request));
  }
  const Args rest = options.rest();
  if (rest.size() % 2 != 0) {
    return Error("ERR Unbalanced '{}' list of streams: for each stream key {} must be specified.",
                 call.command().name, in_group ? "an ID or '>'" : "an ID, '+', or '$'");
  }
  if (in_group && !request.group) return Error("ERR Missing GROUP option for XREADGROUP");
  request.keys = rest.first(rest.size() / 2);
  request.ids = rest.last(rest.size() / 2);
  return request;
}

absl::StatusOr<StreamId> XReadStart(const Stream* stream, std::string_view id) {
  if (id == "+" && stream != nullptr && !stream->entries().empty())
    return *stream->entries().Last()->id().Previous();
  if (id == "$" || id == "+")
    return stream == nullptr ? StreamId::Min() : stream->history().last_id;
  if (id != ">") return StreamIdArgument(id);
  return Error(
      "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> "
      "<consumer> option.");
}

absl::StatusOr<StreamId> XReadGroupStart(const Stream* stream, std::string_view key,
                                         std::string_view group, std::string_view id) {
  if (stream == nullptr || stream->FindGroup(group) == nullptr) {
    return NoKeyOrGroupError(key, group, " in XREADGROUP with GROUP option");
  }
  if (id == ">") return kUndeliveredEntries;
  if (id != "$" && id != "+") return StreamIdArgument(id);
  return Error(
      "ERR The {0} ID is meaningless in the context of XREADGROUP: you want to read the history of "
      "this consumer by specifying a proper ID, or use the > ID to get new messages. The {0} ID "
      "would just return an empty result set.",
      id);
}

// The id after which to read in each stream. Every key is checked before any is read.
absl::StatusOr<StreamIds> FindXReadStarts(Call& call, const XReadRequest& request) {
  StreamIds starts;
  for (size_t i = 0; i < request.keys.size(); ++i) {
    const std::string_view key = request.keys[i];
    ASSIGN_OR_RETURN(const Stream* stream, call.Find<Stream>(key));
    ASSIGN_OR_RETURN(const StreamId start,
                     request.group ? XReadGroupStart(stream, key, *request.group, request.ids[i])
                                   : XReadStart(stream, request.ids[i]));
    if (request.group)
      RETURN_IF_ERROR(
          CheckConsumerName(call, *stream->FindGroup(*request.group), request.consumer));
    starts.push_back(start);
  }
  return starts;
}

// Counts what reading after `after` would yield. A consumer's history is its pending entries, and
// with `grows` also those that the same command delivers to it first. CLAIM may add any consumer's.
void SpendOnRereading(RepeatBudget& budget, const XReadRequest& request, const Stream& stream,
                      StreamId after, bool grows) {
  size_t left = request.most;
  const auto spend = [&](StreamId id, const std::optional<StreamEntry>& entry) {
    SpendOnStreamEntry(budget, id, entry);
    return --left > 0 && !budget.exceeded();
  };
  if (request.group) {
    const ConsumerGroup& group = *stream.FindGroup(*request.group);
    const Consumer* const consumer =
        request.claim_after ? nullptr : group.FindConsumer(request.consumer);
    if (consumer != nullptr || request.claim_after) {
      group.VisitPending(*after.Next(), consumer, [&](StreamId id, const PendingEntry&) {
        return spend(id, stream.entries().Find(id));
      });
    }
    if (!grows) return;
    after = std::max(after, group.position().last_delivered);
  }
  if (left == 0 || after == StreamId::Max()) return;
  stream.entries().VisitForward({.first = *after.Next()},
                                [&](const StreamEntry& entry) { return spend(entry.id(), entry); });
}

// Limits what a stream that is named twice repeats. It runs before any read, since reads change a
// group.
absl::Status CheckRepeatedStreams(Call& call, const XReadRequest& request,
                                  const StreamIds& starts) {
  RepeatBudget budget(call);
  absl::flat_hash_set<std::string_view, KeyedHasher> delivering;
  for (size_t i = 0; i < starts.size() && !budget.exceeded(); ++i) {
    const std::string_view key = request.keys[i];
    const bool again = budget.IsRepeat(key);
    // Undelivered entries come just once, however often they are asked for, unless they are idle
    // enough to be claimed at once.
    const bool wants_new = starts[i] == kUndeliveredEntries;
    if (wants_new && (request.keep_pending || request.claim_after)) delivering.insert(key);
    if (again && (!wants_new || request.claim_after == 0)) {
      ASSIGN_OR_RETURN(const Stream* stream, call.Find<Stream>(key, Access::kProbe));
      if (stream == nullptr) continue;
      SpendOnRereading(budget, request, *stream, wants_new ? StreamId::Min() : starts[i],
                       delivering.contains(key));
    }
  }
  return budget.status();
}

bool HasEntriesAfter(const Stream& stream, StreamId id) {
  return id < stream.history().last_id && stream.entries().First({.first = *id.Next()});
}

bool CanDeliver(const Call& call, const XReadRequest& request, const Stream& stream,
                ConsumerGroup& group) {
  if (HasEntriesAfter(stream, group.position().last_delivered)) return true;
  if (!request.claim_after) return false;
  const std::optional<Millis> oldest = OldestDelivery(stream, group);
  return oldest && ClaimOptions{.min_idle = *request.claim_after}.IsIdleEnough(*oldest, call.now());
}

// Writes the entries that CLAIM finds and then new ones, and returns how many.
size_t DeliverEntries(Call& call, const XReadRequest& request, ConsumerReader& reader) {
  ReplyWriter& reply = call.reply();
  const auto write_idle = [&](const StreamEntry& entry, Delivery last) {
    ReplyStreamEntry(reply, entry, std::max<Millis>(call.now() - last.time, 0), last.count);
  };
  const auto write_new = [&](const StreamEntry& entry) {
    request.claim_after ? ReplyStreamEntry(reply, entry, 0, 0) : ReplyStreamEntry(reply, entry);
  };
  const size_t claimed =
      request.claim_after ? reader.ReadIdle(*request.claim_after, request.most, write_idle) : 0;
  if (claimed == request.most) return claimed;
  return claimed + reader.ReadNew(request.most - claimed, request.keep_pending, write_new);
}

// Writes the consumer's own pending entries, and returns how many.
size_t RepeatEntries(ReplyWriter& reply, const XReadRequest& request, ConsumerReader& reader,
                     StreamId after) {
  const auto write = [&](StreamId id, const std::optional<StreamEntry>& entry) {
    if (entry) return ReplyStreamEntry(reply, *entry);
    reply.Array(2);
    ReplyStreamId(reply, id);
    return reply.NullArray();
  };
  return reader.ReadPending(after, request.most, write);
}

// ReadStreamAlone and ReadStreamInGroup write an array of entries, and return whether it belongs in
// the reply.
absl::StatusOr<bool> ReadStreamAlone(Call& call, const XReadRequest& request, Key key,
                                     StreamId after) {
  ASSIGN_OR_RETURN(const Stream* stream, call.Find<Stream>(key, Access::kProbe));
  if (stream == nullptr || after >= stream->history().last_id) return false;
  return ReplyStreamRange(call.reply(), *stream, {.first = *after.Next()}, request.most) > 0;
}

absl::StatusOr<bool> ReadStreamInGroup(Call& call, const XReadRequest& request, Key key,
                                       StreamId after) {
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(key, Access::kProbe));
  ConsumerGroup& group = *stream->FindGroup(*request.group);
  // One new entry wakes every waiting consumer; those that come too late leave no record.
  if (call.mode() == Call::Mode::kRetry && !CanDeliver(call, request, *stream, group)) return false;
  ConsumerReader reader = ReaderForConsumer(stream, group, request.consumer, call.now());
  ReplyWriter& reply = call.reply();
  const size_t start = reply.position();
  const bool wants_new = after == kUndeliveredEntries;
  const size_t count = wants_new ? DeliverEntries(call, request, reader)
                                 : RepeatEntries(reply, request, reader, after);
  reply.ArrayAt(start, count);
  return count > 0 || !wants_new;
}

// The first moment at which CLAIM could find an entry, which may be one that is delivered just now.
absl::StatusOr<Millis> EarliestClaim(Call& call, const XReadRequest& request) {
  Millis oldest = call.now();
  for (const std::string_view key : request.keys) {
    ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(key, Access::kProbe));
    ConsumerGroup& group = *stream->FindGroup(*request.group);
    oldest = std::min(oldest, OldestDelivery(*stream, group).value_or(oldest));
  }
  return oldest + std::min(*request.claim_after, INT64_MAX - oldest);
}

absl::Status AwaitStreamEntries(Call& call, const XReadRequest& request, const StreamIds& starts) {
  if (!request.timeout) return call.reply().NullArray();
  WaitFor wait{.keys = request.keys,
               .type = Type::kStream,
               .timeout = *request.timeout,
               .wakes_on_loss = request.group.has_value()};
  if (request.claim_after && call.can_block()) {
    ASSIGN_OR_RETURN(wait.retry_at, EarliestClaim(call, request));
  }
  if (request.group || call.mode() == Call::Mode::kRetry) return call.Block(wait);
  // The retry gets explicit ids, so that "$" and "+" keep meaning the last id at the time of
  // blocking.
  const std::vector<StreamIdText> ids(starts.begin(), starts.end());
  const Args options_and_keys = call.args().first(call.size() - ids.size());
  std::vector<std::string_view> words(options_and_keys.begin(), options_and_keys.end());
  for (const StreamIdText& id : ids) words.push_back(id.view());
  wait.retry_with = words;
  return call.Block(wait);
}

absl::Status ReadStreams(Call& call, bool in_group) {
  ASSIGN_OR_RETURN(XReadRequest request, ParseXRead(call, in_group));
  ASSIGN_OR_RETURN(const StreamIds starts, FindXReadStarts(call, request));
  if (starts.size() > 1) RETURN_IF_ERROR(CheckRepeatedStreams(call, request, starts));
  const auto read = in_group ? ReadStreamInGroup : ReadStreamAlone;
  ReplyWriter& reply = call.reply();
  const size_t start = reply.position();
  size_t streams = 0;
  for (size_t i = 0; i < starts.size(); ++i) {
    // As in Redis, reading a history also ends CLAIM for the streams that follow.
    if (starts[i] != kUndeliveredEntries) request.claim_after.reset();
    const size_t stream_start = reply.position();
    if (!reply.resp3()) reply.Array(2);
    reply.Bulk(request.keys[i]);
    ASSIGN_OR_RETURN(const bool served, read(call, request, request.keys[i], starts[i]));
    if (served) {
      ++streams;
    } else {
      reply.RewindTo(stream_start);
    }
  }
  if (streams == 0) return AwaitStreamEntries(call, request, starts);
  return reply.resp3() ? reply.MapAt(start, streams) : reply.ArrayAt(start, streams);
}

absl::Status XRead(Call& call) { return ReadStreams(call, /*in_group=*/false); }
absl::Status XReadGroup(Call& call) { return ReadStreams(call, /*in_group=*/true); }

}  // namespace

void AddStreamReadCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kStream, {
    {"xlen", XLen, Arity(2), kReadOnly | kFast, Keys(1, kKeyRO), "key",
     "Returns the number of entries in a stream."},
    {"xrange", XRange<StreamOrder::kOldestFirst>, Arity(-4), kReadOnly, Keys(1, kReads),
     "key start end [COUNT count]", "Returns the entries between two ids, oldest first."},
    {"xrevrange", XRange<StreamOrder::kNewestFirst>, Arity(-4), kReadOnly, Keys(1, kReads),
     "key end start [COUNT count]", "Returns the entries between two ids, newest first."},
    {"xread", XRead, Arity(-4), kReadOnly | kBlocking,
     KeysInFirstHalfAfter("STREAMS", 1, kReads).FoundBy(FindXReadKeys),
     "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
     "Returns the entries after an id in each of several streams, and can wait for some."},
    {"xreadgroup", XReadGroup, Arity(-7), kWrite | kBlocking,
     KeysInFirstHalfAfter("STREAMS", 4, kReads).FoundBy(FindXReadKeys),
     "GROUP group consumer [COUNT count] [BLOCK milliseconds] [CLAIM min-idle-time] [NOACK] "
     "STREAMS key [key ...] id [id ...]",
     "Delivers new or idle entries to a consumer, and can wait; or repeats its pending ones."},
  });
  // clang-format on
}

}  // namespace spillway
