// The arguments that stream commands share: ids, ranges of ids and trimming options.

#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "command/arguments.h"
#include "command/call.h"
#include "resp/request_parser.h"
#include "types/stream/references.h"
#include "types/stream/stream.h"

namespace spillway {

using StreamIds = std::vector<StreamId>;

// Parses an id such as "5-1". An id such as "5" gets `default_sequence`.
absl::StatusOr<StreamId> StreamIdArgument(std::string_view text, uint64_t default_sequence = 0);
absl::StatusOr<StreamIds> StreamIdArguments(Args texts);
// Takes what follows IDS: a count of up to `most`, and that many words.
absl::StatusOr<Args> TakeCountedIds(ArgumentReader& options, int64_t most,
                                    std::string_view bad_count_error,
                                    std::string_view too_few_error);
// Parses an id, or "-" or "+" for the least and greatest id.
absl::StatusOr<StreamId> StreamBoundArgument(std::string_view text, uint64_t default_sequence = 0);
// Parses the start of a range: a bound, or "(" and an id for an exclusive start.
absl::StatusOr<StreamId> StreamStartArgument(std::string_view text);
absl::StatusOr<StreamRange> StreamRangeArgument(std::string_view start, std::string_view end);

// Takes KEEPREF, DELREF or ACKED, unless `policy` has been given already. Returns whether it did.
bool TakeReferencePolicy(ArgumentReader& options, std::optional<ReferencePolicy>& policy);

// The options that XADD and XTRIM share.
class StreamTrimOptions {
 public:
  // Takes the next option if it is a trimming option, and returns whether it did.
  absl::StatusOr<bool> TakeOne(ArgumentReader& options);
  absl::Status Check(const Call& call, bool threshold_required);
  // Trims the stream, and returns how many entries were removed.
  size_t Trim(Edit<Stream>& stream);

 private:
  absl::Status BeginThreshold(ArgumentReader& options);

  StreamTrim trim_;
  bool has_threshold_ = false;
  std::optional<size_t> limit_;  // zero means no limit
  std::optional<ReferencePolicy> policy_;
};

}  // namespace spillway
