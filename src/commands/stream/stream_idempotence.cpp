// Commands that set what a stream remembers of its producers' messages.

#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/stream/stream_arguments.h"

namespace spillway {
namespace {

absl::Status TakeIdempotenceLimit(ArgumentReader& options, std::string_view option, int64_t most,
                                  std::string_view unit, std::optional<uint64_t>& limit) {
  if (limit) return Error("ERR {} specified multiple times", option);
  ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(options.Next()));
  if (number < 1 || number > most)
    return Error("ERR {} must be between 1 and {} {}", option, most, unit);
  limit = number;
  return absl::OkStatus();
}

absl::Status XCfgSet(Call& call) {
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key()));
  if (!stream) return NoSuchKeyError();
  if (call.size() == 2) return Error("ERR At least one parameter must be specified");
  std::optional<uint64_t> seconds;
  std::optional<uint64_t> ids;
  for (ArgumentReader options(call.args(2)); !options.done();) {
    if (options.Take("idmp-duration", 1)) {
      RETURN_IF_ERROR(TakeIdempotenceLimit(options, "IDMP-DURATION",
                                           IdempotenceLimits::kMostSeconds, "seconds", seconds));
    } else if (options.Take("idmp-maxsize", 1)) {
      RETURN_IF_ERROR(TakeIdempotenceLimit(options, "IDMP-MAXSIZE", IdempotenceLimits::kMostIds,
                                           "entries", ids));
    } else {
      return SyntaxError();
    }
  }
  const IdempotenceLimits before = stream->idempotence().limits();
  const IdempotenceLimits after = {seconds.value_or(before.seconds), ids.value_or(before.ids)};
  if (after != before) stream->EditIdempotence().SetLimits(after, stream.context());
  return call.reply().Ok();
}

absl::Status XIdmpRecord(Call& call) {
  const MessageName name = {call[2], call[3]};
  ASSIGN_OR_RETURN(const StreamId id, StreamIdArgument(call[4]));
  if (name.producer.empty()) return Error("ERR producer ID must be non-empty");
  if (name.id.empty()) return Error("ERR idempotent ID must be non-empty");
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key()));
  if (!stream) return NoSuchKeyError();
  // A rewritten append-only file may also list messages whose entries have been removed.
  if (!call.is_replayed() && !stream->entries().Find(id))
    return Error("ERR No such message in stream");
  const std::optional<StreamId> known = stream->idempotence().Find(name, call.now());
  if (known == id) return call.reply().Ok();
  // A primary's clock may have expired the message before this server's has.
  if (known && !call.is_replayed())
    return Error("ERR IID already exists for this producer with a different stream ID");
  Idempotence& idempotence = stream->EditIdempotence();
  idempotence.ForgetExpired(call.now(), stream.context());
  idempotence.Remember(name, id, stream.context());
  return call.reply().Ok();
}

}  // namespace

void AddStreamIdempotenceCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kStream, {
    {"xcfgset", XCfgSet, Arity(-2), kWrite | kFast, Keys(1, kUpdates),
     "key [IDMP-DURATION idmp-duration] [IDMP-MAXSIZE idmp-maxsize]",
     "Sets how many idempotent ids a stream remembers for each producer, and for how long."},
    {"xidmprecord", XIdmpRecord, Arity(5), kWrite | kDenyOom | kFast, Keys(1, kUpdates),
     "key pid iid stream-id",
     "Gives an entry an idempotent id, as replication and append-only files do."},
  });
  // clang-format on
}

}  // namespace spillway
