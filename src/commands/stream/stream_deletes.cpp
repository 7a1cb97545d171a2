// Commands that remove entries from a stream.

#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/stream/stream_arguments.h"

namespace spillway {
namespace {

constexpr KeyEvent kXDelEvent{EventClass::kStream, "xdel"};

absl::Status XTrim(Call& call) {
  StreamTrimOptions trimming;
  for (ArgumentReader options(call.args(2)); !options.done();) {
    ASSIGN_OR_RETURN(const bool known, trimming.TakeOne(options));
    if (!known) return SyntaxError();
  }
  RETURN_IF_ERROR(trimming.Check(call, /*threshold_required=*/true));
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key()));
  return call.reply().Integer(stream ? trimming.Trim(stream) : 0);
}

absl::Status XDel(Call& call) {
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key()));
  if (!stream) return call.reply().Integer(0);
  ASSIGN_OR_RETURN(const StreamIds ids, StreamIdArguments(call.args(2)));
  size_t deleted = 0;
  for (const StreamId id : ids) deleted += stream->Delete(id, stream.context()) ? 1 : 0;
  if (deleted > 0) stream.Report(kXDelEvent);
  return call.reply().Integer(deleted);
}

// The options of XDELEX and XACKDEL.
struct EntryDeletionRequest {
  ReferencePolicy policy;
  Args ids;
};

absl::StatusOr<EntryDeletionRequest> ParseEntryDeletion(Args words) {
  std::optional<ReferencePolicy> policy;
  Args ids;
  for (ArgumentReader options(words); !options.done();) {
    if (TakeReferencePolicy(options, policy)) continue;
    if (!options.Take("ids", 1)) return SyntaxError();
    ASSIGN_OR_RETURN(
        ids, TakeCountedIds(options, INT64_MAX, "ERR Number of IDs must be a positive integer",
                            "ERR The `numids` parameter must match the number of arguments"));
  }
  if (ids.empty()) return Error("ERR IDS option is required");
  return EntryDeletionRequest{policy.value_or(ReferencePolicy::kKeep), ids};
}

Replied ReplyAllAbsent(ReplyWriter& reply, size_t count) {
  reply.Array(count);
  for (size_t i = 0; i < count; ++i) reply.Integer(static_cast<int>(EntryDeletion::kAbsent));
  return {};
}

// Replies with what `delete_one` makes of each id.
absl::Status DeleteEachEntry(Call& call, Edit<Stream>& stream, Args texts,
                             absl::FunctionRef<EntryDeletion(StreamId)> delete_one) {
  ASSIGN_OR_RETURN(const StreamIds ids, StreamIdArguments(texts));
  const size_t length = stream->entries().size();
  call.reply().Array(ids.size());
  for (const StreamId id : ids) call.reply().Integer(static_cast<int>(delete_one(id)));
  if (stream->entries().size() < length) stream.Report(kXDelEvent);
  return absl::OkStatus();
}

absl::Status XDelEx(Call& call) {
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key()));
  ASSIGN_OR_RETURN(const EntryDeletionRequest request, ParseEntryDeletion(call.args(2)));
  if (!stream) return ReplyAllAbsent(call.reply(), request.ids.size());
  return DeleteEachEntry(call, stream, request.ids, [&](StreamId id) {
    return DeleteEntry(*stream, id, request.policy, stream.context());
  });
}

// For XACKDEL an id is absent if it is not pending, and counts as deleted even if its entry was
// already gone.
absl::Status XAckDel(Call& call) {
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key(), Access::kRead));
  ASSIGN_OR_RETURN(const EntryDeletionRequest request, ParseEntryDeletion(call.args(3)));
  ConsumerGroup* const group = stream ? stream->FindGroup(call[2]) : nullptr;
  if (group == nullptr) return ReplyAllAbsent(call.reply(), request.ids.size());
  return DeleteEachEntry(call, stream, request.ids, [&](StreamId id) {
    if (!group->Acknowledge(id, stream.context())) return EntryDeletion::kAbsent;
    const EntryDeletion outcome = DeleteEntry(*stream, id, request.policy, stream.context());
    return outcome == EntryDeletion::kAbsent ? EntryDeletion::kDeleted : outcome;
  });
}

}  // namespace

void AddStreamDeleteCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kStream, {
    {"xtrim", XTrim, Arity(-4), kWrite, Keys(1, kRemoves),
     "key <MAXLEN | MINID> [= | ~] threshold [LIMIT count] [KEEPREF | DELREF | ACKED]",
     "Removes a stream's oldest entries."},
    {"xdel", XDel, Arity(-3), kWrite | kFast, Keys(1, kRemoves), "key id [id ...]",
     "Removes entries from a stream by id."},
    {"xdelex", XDelEx, Arity(-5), kWrite | kFast, Keys(1, kRemoves),
     "key [KEEPREF | DELREF | ACKED] IDS numids id [id ...]",
     "Removes entries by id, with regard to the groups that refer to them."},
    {"xackdel", XAckDel, Arity(-6), kWrite | kFast, Keys(1, kUpdates | kRemoves),
     "key group [KEEPREF | DELREF | ACKED] IDS numids id [id ...]",
     "Acknowledges pending entries, and removes them from the stream."},
  });
  // clang-format on
}

}  // namespace spillway
