// Commands that count the entries of a stream, or return a range of them.

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/stream/stream_arguments.h"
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

}  // namespace

void AddStreamRangeCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kStream, {
    {"xlen", XLen, Arity(2), kReadOnly | kFast, Keys(1, kKeyRO), "key",
     "Returns the number of entries in a stream."},
    {"xrange", XRange<StreamOrder::kOldestFirst>, Arity(-4), kReadOnly, Keys(1, kReads),
     "key start end [COUNT count]", "Returns the entries between two ids, oldest first."},
    {"xrevrange", XRange<StreamOrder::kNewestFirst>, Arity(-4), kReadOnly, Keys(1, kReads),
     "key end start [COUNT count]", "Returns the entries between two ids, newest first."},
  });
  // clang-format on
}

}  // namespace spillway
