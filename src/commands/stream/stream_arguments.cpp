#include "commands/stream/stream_arguments.h"

#include <algorithm>
#include <optional>

namespace spillway {
namespace {

absl::StatusOr<size_t> TrimmingCount(std::string_view text, std::string_view option) {
  ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(text));
  if (number < 0) return Error("ERR The {} argument must be >= 0.", option);
  return static_cast<size_t>(number);
}

// The default LIMIT is a hundred blocks, and at most a million entries.
size_t DefaultTrimmingLimit(const PackingLimits& limits) {
  const size_t per_block = limits.stream_node_max_entries;
  return 100 * (per_block == 0 ? 100 : std::min<size_t>(per_block, 10'000));
}

}  // namespace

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

absl::StatusOr<Args> TakeCountedIds(ArgumentReader& options, int64_t most,
                                    std::string_view bad_count_error,
                                    std::string_view too_few_error) {
  ASSIGN_OR_RETURN(const size_t count, IntegerInRange(options.Next(), 1, most, bad_count_error));
  const Args rest = options.rest();
  if (count > rest.size()) return Error("{}", too_few_error);
  options = ArgumentReader(rest.subspan(count));
  return rest.first(count);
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

bool TakeReferencePolicy(ArgumentReader& options, std::optional<ReferencePolicy>& policy) {
  if (policy) return false;
  if (options.Take("keepref")) {
    policy = ReferencePolicy::kKeep;
  } else if (options.Take("delref")) {
    policy = ReferencePolicy::kDelete;
  } else if (options.Take("acked")) {
    policy = ReferencePolicy::kAcknowledged;
  }
  return policy.has_value();
}

absl::StatusOr<bool> StreamTrimOptions::TakeOne(ArgumentReader& options) {
  if (options.Take("maxlen", 1)) {
    RETURN_IF_ERROR(BeginThreshold(options));
    ASSIGN_OR_RETURN(trim_.max_length, TrimmingCount(options.Next(), "MAXLEN"));
  } else if (options.Take("minid", 1)) {
    RETURN_IF_ERROR(BeginThreshold(options));
    ASSIGN_OR_RETURN(trim_.min_id, StreamIdArgument(options.Next()));
  } else if (options.Take("limit", 1)) {
    ASSIGN_OR_RETURN(limit_, TrimmingCount(options.Next(), "LIMIT"));
  } else {
    return TakeReferencePolicy(options, policy_);
  }
  return true;
}

absl::Status StreamTrimOptions::Check(const Call& call, bool threshold_required) {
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

size_t StreamTrimOptions::Trim(Edit<Stream>& stream) {
  if (!has_threshold_) return 0;
  const EditContext context = stream.context();
  const size_t limit = limit_.value_or(DefaultTrimmingLimit(context.limits));
  if (limit > 0) trim_.limit = limit;
  const size_t removed =
      TrimEntries(*stream, trim_, policy_.value_or(ReferencePolicy::kKeep), context);
  if (removed > 0) stream.Report({EventClass::kStream, "xtrim"});
  return removed;
}

absl::Status StreamTrimOptions::BeginThreshold(ArgumentReader& options) {
  if (has_threshold_) {
    return Error("ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
  }
  has_threshold_ = true;
  trim_.approximate = options.Take("~", 1);
  if (!trim_.approximate) options.Take("=", 1);
  return absl::OkStatus();
}

}  // namespace spillway
