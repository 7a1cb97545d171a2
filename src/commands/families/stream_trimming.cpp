#include "commands/families/stream_trimming.h"

#include <algorithm>

#include "commands/families/stream_ids.h"

namespace spillway {
namespace {

absl::StatusOr<size_t> TrimmingCount(std::string_view text, std::string_view option) {
  ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(text));
  if (number < 0) return Error("ERR The {} argument must be >= 0.", option);
  return static_cast<size_t>(number);
}

// A hundred blocks, and at most a million entries.
size_t DefaultTrimmingLimit(const PackingLimits& limits) {
  const size_t per_block = limits.stream_node_max_entries;
  return 100 * (per_block == 0 ? 100 : std::min<size_t>(per_block, 10'000));
}

}  // namespace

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
