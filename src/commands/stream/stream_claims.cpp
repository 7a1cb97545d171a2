// Commands that hand pending entries to another consumer.

#include <algorithm>
#include <optional>
#include <vector>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/repeat_budget.h"
#include "commands/stream/stream_arguments.h"
#include "commands/stream/stream_consumers.h"
#include "commands/stream/stream_replies.h"

namespace spillway {
namespace {

absl::StatusOr<ConsumerGroup*> GroupToClaimIn(const Call& call, const Edit<Stream>& stream) {
  ConsumerGroup* const group = stream ? stream->FindGroup(call[2]) : nullptr;
  if (group == nullptr) return NoKeyOrGroupError(call[1], call[2]);
  RETURN_IF_ERROR(CheckConsumerName(call, *group, call[3]));
  return group;
}

// Writes the entry, or only its id under JUSTID, which is the only case where a claim does not
// count as a delivery.
Replied ReplyClaimed(ReplyWriter& reply, const StreamEntry& entry, const ClaimOptions& terms) {
  return terms.counts_as_delivery ? ReplyStreamEntry(reply, entry)
                                  : ReplyStreamId(reply, entry.id());
}

struct XClaimRequest {
  StreamIds ids;
  ClaimOptions terms;
  StreamId last_delivered;
};

absl::Status TakeXClaimOption(ArgumentReader& options, Millis now, XClaimRequest& request) {
  // Clients compute IDLE and TIME by their own clocks, so an impossible value is taken as now.
  const auto is_possible = [now](Millis millis) { return millis >= 0 && millis <= now; };
  ClaimOptions& terms = request.terms;
  if (options.Take("force")) {
    terms.force = true;
  } else if (options.Take("justid")) {
    terms.counts_as_delivery = false;
  } else if (options.Take("idle", 1)) {
    ASSIGN_OR_RETURN(
        const Millis idle,
        IntegerArgument(options.Next(), "ERR Invalid IDLE option argument for XCLAIM"));
    terms.delivery_time = is_possible(idle) ? now - idle : now;
  } else if (options.Take("time", 1)) {
    ASSIGN_OR_RETURN(
        const Millis time,
        IntegerArgument(options.Next(), "ERR Invalid TIME option argument for XCLAIM"));
    terms.delivery_time = is_possible(time) ? time : now;
  } else if (options.Take("retrycount", 1)) {
    ASSIGN_OR_RETURN(
        const int64_t count,
        IntegerArgument(options.Next(), "ERR Invalid RETRYCOUNT option argument for XCLAIM"));
    terms.deliveries = count < 0 ? std::nullopt : std::optional<uint64_t>(count);
  } else if (options.Take("lastid", 1)) {
    ASSIGN_OR_RETURN(request.last_delivered, StreamIdArgument(options.Next()));
  } else {
    return Error("ERR Unrecognized XCLAIM option '{}'", UpToNul(options.Next()));
  }
  return absl::OkStatus();
}

absl::StatusOr<XClaimRequest> ParseXClaim(const Call& call) {
  XClaimRequest request;
  request.terms.delivery_time = call.now();
  ASSIGN_OR_RETURN(request.terms.min_idle,
                   IntegerArgument(call[4], "ERR Invalid min-idle-time argument for XCLAIM"));
  ArgumentReader words(call.args(5));
  for (; !words.done(); words.Next()) {
    const std::optional<StreamId> id = StreamId::Parse(words.Peek());
    if (!id) break;
    request.ids.push_back(*id);
  }
  while (!words.done()) RETURN_IF_ERROR(TakeXClaimOption(words, call.now(), request));
  return request;
}

// An id that is named again yields its entry again, if the first claim leaves it idle enough.
absl::Status CheckRepeatedClaims(Call& call, const Stream& stream, const ConsumerGroup& group,
                                 const XClaimRequest& request) {
  const ClaimOptions& terms = request.terms;
  if (!terms.counts_as_delivery || !terms.IsIdleEnough(terms.delivery_time, call.now())) {
    return absl::OkStatus();
  }
  StreamIds ids = request.ids;
  std::ranges::sort(ids);
  RepeatBudget budget(call);
  for (size_t i = 1; i < ids.size() && !budget.exceeded(); ++i) {
    if (ids[i] != ids[i - 1]) continue;
    const auto place = group.pending().find(ids[i]);
    const bool claimable = place.at_end() ? terms.force : terms.Allows(place.value(), call.now());
    const std::optional<StreamEntry> entry = stream.entries().Find(ids[i]);
    if (claimable && entry) SpendOnStreamEntry(budget, ids[i], entry);
  }
  return budget.status();
}

absl::Status XClaim(Call& call) {
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key(), Access::kRead));
  ASSIGN_OR_RETURN(ConsumerGroup* const group, GroupToClaimIn(call, stream));
  ASSIGN_OR_RETURN(const XClaimRequest request, ParseXClaim(call));
  RETURN_IF_ERROR(CheckRepeatedClaims(call, *stream, *group, request));
  GroupPosition position = group->position();
  position.last_delivered = std::max(position.last_delivered, request.last_delivered);
  group->SetPosition(position, stream.context());
  ConsumerReader reader = ReaderForConsumer(stream, *group, call[3], call.now());
  std::vector<StreamEntry> claimed;
  for (const StreamId id : request.ids) {
    if (const auto entry = reader.Claim(id, request.terms)) claimed.push_back(*entry);
  }
  if (!claimed.empty() && request.terms.delivery_time < call.now()) stream.Report(kClaimableEvent);
  call.reply().Array(claimed.size());
  for (const StreamEntry& entry : claimed) ReplyClaimed(call.reply(), entry, request.terms);
  return absl::OkStatus();
}

struct XAutoClaimRequest {
  StreamId start;
  size_t most = 100;
  ClaimOptions terms;
};

absl::StatusOr<XAutoClaimRequest> ParseXAutoClaim(const Call& call) {
  constexpr int64_t kLargestCount = INT64_MAX / 16;  // Redis's limit
  XAutoClaimRequest request;
  request.terms.delivery_time = call.now();
  ASSIGN_OR_RETURN(request.terms.min_idle,
                   IntegerArgument(call[4], "ERR Invalid min-idle-time argument for XAUTOCLAIM"));
  ASSIGN_OR_RETURN(request.start, StreamStartArgument(call[5]));
  for (ArgumentReader options(call.args(6)); !options.done();) {
    if (options.Take("count", 1)) {
      ASSIGN_OR_RETURN(request.most,
                       IntegerInRange(options.Next(), 1, kLargestCount, "ERR COUNT must be > 0"));
    } else if (options.Take("justid")) {
      request.terms.counts_as_delivery = false;
    } else {
      return SyntaxError();
    }
  }
  return request;
}

absl::Status XAutoClaim(Call& call) {
  ASSIGN_OR_RETURN(const XAutoClaimRequest request, ParseXAutoClaim(call));
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key(), Access::kRead));
  ASSIGN_OR_RETURN(ConsumerGroup* const group, GroupToClaimIn(call, stream));
  const AutoClaimResult result = ReaderForConsumer(stream, *group, call[3], call.now())
                                     .AutoClaim(request.start, request.most, request.terms);
  ReplyWriter& reply = call.reply();
  reply.Array(3);
  ReplyStreamId(reply, result.cursor);
  reply.Array(result.claimed.size());
  for (const StreamEntry& entry : result.claimed) ReplyClaimed(reply, entry, request.terms);
  reply.Array(result.deleted.size());
  for (const StreamId id : result.deleted) ReplyStreamId(reply, id);
  return absl::OkStatus();
}

}  // namespace

void AddStreamClaimCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kStream, {
    {"xclaim", XClaim, Arity(-6), kWrite | kFast, Keys(1, kUpdates),
     "key group consumer min-idle-time id [id ...] [IDLE ms] [TIME unix-time-milliseconds] "
     "[RETRYCOUNT count] [FORCE] [JUSTID] [LASTID lastid]",
     "Hands the given pending entries to a consumer."},
    {"xautoclaim", XAutoClaim, Arity(-6), kWrite | kFast, Keys(1, kRemoves),
     "key group consumer min-idle-time start [COUNT count] [JUSTID]",
     "Looks for entries that have been pending too long, and hands them to a consumer."},
  });
  // clang-format on
}

}  // namespace spillway
