// XREAD and XREADGROUP.

#include <algorithm>
#include <optional>
#include <vector>

#include "base/string_map.h"
#include "commands/call.h"
#include "commands/families/families.h"
#include "commands/families/repeat_budget.h"
#include "commands/families/stream_consumers.h"
#include "commands/families/stream_ids.h"
#include "commands/families/stream_replies.h"

namespace spillway {
namespace {

// The options of XREAD and XREADGROUP.
struct XReadRequest {
  size_t most = SIZE_MAX;
  std::optional<Millis> timeout;
  std::optional<std::string_view> group;
  std::string_view consumer;
  bool keep_pending = true;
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
    } else if (options.Take("count", 1) || options.Take("block", 1)) {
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
    if (request.timeout && call.mode() == Call::Mode::kScripted)
      return Error("ERR {} command is not allowed with BLOCK option from scripts", call[0]);
  }
  const Args rest = options.rest();
  if (rest.size() % 2 != 0) {
    return Error(
        "ERR Unbalanced '{}' list of streams: for each stream key an ID or '{}' must be specified.",
        call.command().name, in_group ? '>' : '$');
  }
  if (in_group && !request.group) return Error("ERR Missing GROUP option for XREADGROUP");
  request.keys = rest.first(rest.size() / 2);
  request.ids = rest.last(rest.size() / 2);
  return request;
}

absl::StatusOr<StreamId> XReadStart(const Stream* stream, std::string_view id) {
  if (id == "$") return stream == nullptr ? StreamId::Min() : stream->history().last_id;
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
  if (id != "$") return StreamIdArgument(id);
  return Error(
      "ERR The $ ID is meaningless in the context of XREADGROUP: you want to read the history of "
      "this consumer by specifying a proper ID, or use the > ID to get new messages. The $ ID "
      "would just return an empty result set.");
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
// with `grows` also those that the same command delivers to it first.
void SpendOnRereading(RepeatBudget& budget, const XReadRequest& request, const Stream& stream,
                      StreamId after, bool grows) {
  size_t left = request.most;
  const auto spend = [&](StreamId id, const std::optional<StreamEntry>& entry) {
    SpendOnStreamEntry(budget, id, entry);
    return --left > 0 && !budget.exceeded();
  };
  if (request.group) {
    const ConsumerGroup& group = *stream.FindGroup(*request.group);
    if (const Consumer* const consumer = group.FindConsumer(request.consumer)) {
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

// Comes before any reading, which changes a group.
absl::Status CheckRepeatedStreams(Call& call, const XReadRequest& request,
                                  const StreamIds& starts) {
  RepeatBudget budget(call);
  absl::flat_hash_set<std::string_view, KeyedHasher> delivering;
  for (size_t i = 0; i < starts.size() && !budget.exceeded(); ++i) {
    const std::string_view key = request.keys[i];
    const bool again = budget.IsRepeat(key);
    // Undelivered entries come just once, however often they are asked for.
    if (starts[i] == kUndeliveredEntries) {
      if (request.keep_pending) delivering.insert(key);
    } else if (again) {
      ASSIGN_OR_RETURN(const Stream* stream, call.Find<Stream>(key, Access::kProbe));
      if (stream == nullptr) continue;
      SpendOnRereading(budget, request, *stream, starts[i], delivering.contains(key));
    }
  }
  return budget.status();
}

bool HasEntriesAfter(const Stream& stream, StreamId id) {
  return id < stream.history().last_id && stream.entries().First({.first = *id.Next()});
}

// This and the next write an array of entries, and return whether it belongs in the reply.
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
  if (call.mode() == Call::Mode::kRetry &&
      !HasEntriesAfter(*stream, group.position().last_delivered)) {
    return false;
  }
  ConsumerTurn turn = BeginConsumerTurn(stream, group, request.consumer, call.now());
  ReplyWriter& reply = call.reply();
  const auto write_new = [&](const StreamEntry& entry) { ReplyStreamEntry(reply, entry); };
  const auto write_pending = [&](StreamId id, const std::optional<StreamEntry>& entry) {
    if (entry) return write_new(*entry);
    reply.Array(2);
    ReplyStreamId(reply, id);
    reply.NullArray();
  };
  const size_t start = reply.position();
  const bool wants_new = after == kUndeliveredEntries;
  const size_t count = wants_new ? turn.ReadNew(request.most, request.keep_pending, write_new)
                                 : turn.ReadPending(after, request.most, write_pending);
  reply.ArrayAt(start, count);
  return count > 0 || !wants_new;
}

absl::Status AwaitStreamEntries(Call& call, const XReadRequest& request, const StreamIds& starts) {
  if (!request.timeout) return call.reply().NullArray();
  WaitFor wait{.keys = request.keys,
               .type = Type::kStream,
               .timeout = *request.timeout,
               .wakes_on_loss = request.group.has_value()};
  if (request.group || call.mode() == Call::Mode::kRetry) return call.Block(wait);
  // "$" must go on meaning the last id of now.
  const std::vector<StreamIdText> ids(starts.begin(), starts.end());
  const Args options_and_keys = call.args().first(call.size() - ids.size());
  std::vector<std::string_view> words(options_and_keys.begin(), options_and_keys.end());
  for (const StreamIdText& id : ids) words.push_back(id.view());
  wait.retry_with = words;
  return call.Block(wait);
}

absl::Status ReadStreams(Call& call, bool in_group) {
  ASSIGN_OR_RETURN(const XReadRequest request, ParseXRead(call, in_group));
  ASSIGN_OR_RETURN(const StreamIds starts, FindXReadStarts(call, request));
  if (starts.size() > 1) RETURN_IF_ERROR(CheckRepeatedStreams(call, request, starts));
  const auto read = in_group ? ReadStreamInGroup : ReadStreamAlone;
  ReplyWriter& reply = call.reply();
  const size_t start = reply.position();
  size_t streams = 0;
  for (size_t i = 0; i < starts.size(); ++i) {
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
    {"xread", XRead, Arity(-4), kReadOnly | kBlocking,
     KeysInFirstHalfAfter("STREAMS", 1, kReads).FoundBy(FindXReadKeys),
     "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
     "Returns the entries after an id in each of several streams, and can wait for some."},
    {"xreadgroup", XReadGroup, Arity(-7), kWrite | kBlocking,
     KeysInFirstHalfAfter("STREAMS", 4, kReads).FoundBy(FindXReadKeys),
     "GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] "
     "STREAMS key [key ...] id [id ...]",
     "Delivers new entries to a consumer, and can wait for some; or repeats its pending ones."},
  });
  // clang-format on
}

}  // namespace spillway
