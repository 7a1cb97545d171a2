// Commands that add entries to a stream, or remove them.

#include <algorithm>
#include <optional>

#include "commands/call.h"
#include "commands/families/families.h"
#include "commands/families/stream_consumers.h"
#include "commands/families/stream_ids.h"
#include "commands/families/stream_replies.h"

namespace spillway {
namespace {

constexpr KeyEvent kXTrimEvent{EventClass::kStream, "xtrim"};

// The options that XADD and XTRIM share.
class StreamTrimOptions {
 public:
  // Returns whether the next word was one of them.
  absl::StatusOr<bool> TakeOne(ArgumentReader& options) {
    if (options.Take("maxlen", 1)) {
      RETURN_IF_ERROR(BeginThreshold(options));
      ASSIGN_OR_RETURN(trim_.max_length, NotNegative(options.Next(), "MAXLEN"));
    } else if (options.Take("minid", 1)) {
      RETURN_IF_ERROR(BeginThreshold(options));
      ASSIGN_OR_RETURN(trim_.min_id, StreamIdArgument(options.Next()));
    } else if (options.Take("limit", 1)) {
      ASSIGN_OR_RETURN(limit_, NotNegative(options.Next(), "LIMIT"));
    } else {
      return false;
    }
    return true;
  }

  absl::Status Check(const Call& call, bool threshold_required) {
    // Redis turns `~` into `=` for its replicas, and leaves the LIMIT in place.
    if (call.is_replayed() && !trim_.approximate) limit_.reset();
    if (!has_threshold_ && limit_.value_or(0) > 0) {
      return Error("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
    }
    if (!has_threshold_ && threshold_required) {
      return Error("ERR syntax error, XTRIM must be called with a trimming strategy");
    }
    if (limit_ && !trim_.approximate) {
      return Error("ERR syntax error, LIMIT cannot be used without the special ~ option");
    }
    return absl::OkStatus();
  }

  // Returns how many entries went.
  size_t Trim(Edit<Stream>& stream) {
    if (!has_threshold_) return 0;
    const EditContext context = stream.context();
    const size_t limit = limit_.value_or(DefaultLimit(context.limits));
    if (limit > 0) trim_.limit = limit;
    const size_t removed = stream->Trim(trim_, context);
    if (removed > 0) stream.Report(kXTrimEvent);
    return removed;
  }

 private:
  static absl::StatusOr<size_t> NotNegative(std::string_view text, std::string_view option) {
    ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(text));
    if (number < 0) return Error("ERR The {} argument must be >= 0.", option);
    return static_cast<size_t>(number);
  }

  // A hundred blocks, and at most a million entries.
  static size_t DefaultLimit(const PackingLimits& limits) {
    const size_t per_block = limits.stream_node_max_entries;
    return 100 * (per_block == 0 ? 100 : std::min<size_t>(per_block, 10'000));
  }

  absl::Status BeginThreshold(ArgumentReader& options) {
    if (has_threshold_) {
      return Error(
          "ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
    }
    has_threshold_ = true;
    trim_.approximate = options.Take("~", 1);
    if (!trim_.approximate) options.Take("=", 1);
    return absl::OkStatus();
  }

  StreamTrim trim_;
  bool has_threshold_ = false;
  std::optional<size_t> limit_;  // zero for none
};

// "*", "5-*" or an id.
struct WantedStreamId {
  std::optional<uint64_t> millis;
  std::optional<uint64_t> sequence;
};

absl::StatusOr<WantedStreamId> ParseWantedStreamId(std::string_view text) {
  if (text == "*") return WantedStreamId{};
  const size_t dash = text.find('-');
  const bool any_sequence = dash != std::string_view::npos && text.substr(dash) == "-*";
  ASSIGN_OR_RETURN(const StreamId id, StreamIdArgument(any_sequence ? text.substr(0, dash) : text));
  if (any_sequence) return WantedStreamId{id.millis, std::nullopt};
  return WantedStreamId{id.millis, id.sequence};
}

absl::StatusOr<StreamId> ChooseStreamId(const WantedStreamId& wanted, StreamId last, Millis now) {
  const std::optional<StreamId> next = last.Next();
  if (!next) {
    return Error("ERR The stream has exhausted the last possible ID, unable to add more items");
  }
  if (!wanted.millis) return std::max(*next, StreamId{static_cast<uint64_t>(now), 0});
  const uint64_t first_free = *wanted.millis == next->millis ? next->sequence : 0;
  const StreamId id{*wanted.millis, wanted.sequence.value_or(first_free)};
  if (id > last) return id;
  return Error("ERR The ID specified in XADD is equal or smaller than the target stream top item");
}

struct XAddRequest {
  StreamTrimOptions trimming;
  bool may_create = true;
  WantedStreamId id;
  StreamFields fields;
};

absl::Status ParseXAdd(const Call& call, XAddRequest& request) {
  ArgumentReader options(call.args(2));
  while (!options.done()) {
    ASSIGN_OR_RETURN(const bool about_trimming, request.trimming.TakeOne(options));
    if (about_trimming) continue;
    if (!options.Take("nomkstream")) {
      ASSIGN_OR_RETURN(request.id, ParseWantedStreamId(options.Next()));
      break;
    }
    request.may_create = false;
  }
  RETURN_IF_ERROR(request.trimming.Check(call, /*threshold_required=*/false));
  request.fields = options.rest();
  if (request.fields.empty() || request.fields.size() % 2 != 0) return WrongArityError("xadd");
  if (request.id.millis == 0U && request.id.sequence == 0U) {
    return Error("ERR The ID specified in XADD must be greater than 0-0");
  }
  return absl::OkStatus();
}

absl::Status XAdd(Call& call) {
  XAddRequest request;
  RETURN_IF_ERROR(ParseXAdd(call, request));
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditOrCreate<Stream>(call.key()));
  if (stream.is_new() && !request.may_create) return call.reply().Null();
  ASSIGN_OR_RETURN(const StreamId id,
                   ChooseStreamId(request.id, stream->history().last_id, call.now()));
  if (PayloadSize(request.fields) > kMaxStreamPayload) {
    return Error("ERR Elements are too large to be stored");
  }
  stream->Add(id, request.fields, stream.context());
  stream.Report({EventClass::kStream, "xadd"});
  request.trimming.Trim(stream);
  return ReplyStreamId(call.reply(), id);
}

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
  if (deleted > 0) stream.Report({EventClass::kStream, "xdel"});
  return call.reply().Integer(deleted);
}

struct XSetIdRequest {
  StreamId last_id;
  std::optional<uint64_t> entries_added;
  StreamId max_deleted_id;  // 0-0 leaves it as it is
};

absl::Status XSetIdTooSmall(std::string_view what, std::string_view bound) {
  return Error("ERR The {} specified in XSETID is smaller than {}", what, bound);
}

absl::StatusOr<XSetIdRequest> ParseXSetId(const Call& call) {
  XSetIdRequest request;
  ASSIGN_OR_RETURN(request.last_id, StreamIdArgument(call[2]));
  for (ArgumentReader options(call.args(3)); !options.done();) {
    if (options.Take("entriesadded", 1)) {
      ASSIGN_OR_RETURN(const int64_t added, IntegerArgument(options.Next()));
      if (added < 0) return Error("ERR entries_added must be positive");
      request.entries_added = added;
    } else if (options.Take("maxdeletedid", 1)) {
      ASSIGN_OR_RETURN(request.max_deleted_id, StreamIdArgument(options.Next()));
      if (request.last_id < request.max_deleted_id) {
        return XSetIdTooSmall("ID", "the provided max_deleted_entry_id");
      }
    } else {
      return SyntaxError();
    }
  }
  return request;
}

absl::Status XSetId(Call& call) {
  ASSIGN_OR_RETURN(const XSetIdRequest request, ParseXSetId(call));
  ASSIGN_OR_RETURN(Edit<Stream> stream, call.EditExisting<Stream>(call.key()));
  if (!stream) return NoSuchKeyError();
  StreamHistory history = stream->history();
  if (request.last_id < history.max_deleted_id) {
    return XSetIdTooSmall("ID", "current max_deleted_entry_id");
  }
  if (const auto newest = stream->entries().Last(); newest && request.last_id < newest->id()) {
    return XSetIdTooSmall("ID", "the target stream top item");
  }
  if (request.entries_added && *request.entries_added < stream->entries().size()) {
    return XSetIdTooSmall("entries_added", "the target stream length");
  }
  history.last_id = request.last_id;
  history.entries_added = request.entries_added.value_or(history.entries_added);
  if (request.max_deleted_id != StreamId::Min()) history.max_deleted_id = request.max_deleted_id;
  stream->SetHistory(history, stream.context());
  stream.Report(StreamMetadataEvent("xsetid"));
  return call.reply().Ok();
}

}  // namespace

void AddStreamWriteCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kStream, {
    {"xadd", XAdd, Arity(-5), kWrite | kDenyOom | kFast, Keys(1, kUpdates),
     "key [NOMKSTREAM] [<MAXLEN | MINID> [= | ~] threshold [LIMIT count]] <* | id> "
     "field value [field value ...]", "Appends an entry to a stream, and can trim it."},
    {"xtrim", XTrim, Arity(-4), kWrite, Keys(1, kRemoves),
     "key <MAXLEN | MINID> [= | ~] threshold [LIMIT count]", "Removes a stream's oldest entries."},
    {"xdel", XDel, Arity(-3), kWrite | kFast, Keys(1, kRemoves), "key id [id ...]",
     "Removes entries from a stream by id."},
    {"xsetid", XSetId, Arity(-3), kWrite | kDenyOom | kFast, Keys(1, kUpdates),
     "key last-id [ENTRIESADDED entries-added] [MAXDELETEDID max-deleted-id]",
     "Sets a stream's last id and its counters."},
  });
  // clang-format on
}

}  // namespace spillway
