#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "commands/arguments.h"
#include "resp/request_parser.h"
#include "types/stream/stream.h"

// Ids and ranges of ids, as the stream commands read them.

namespace spillway {

using StreamIds = std::vector<StreamId>;

// "5-1", or "5" with `default_sequence`.
absl::StatusOr<StreamId> StreamIdArgument(std::string_view text, uint64_t default_sequence = 0);
absl::StatusOr<StreamIds> StreamIdArguments(Args texts);
// Takes what follows IDS: a count of up to `most`, and that many words.
absl::StatusOr<Args> TakeCountedIds(ArgumentReader& options, int64_t most,
                                    std::string_view bad_count_error,
                                    std::string_view too_few_error);
// An id, or "-" or "+" for the least and greatest id.
absl::StatusOr<StreamId> StreamBoundArgument(std::string_view text, uint64_t default_sequence = 0);
// A bound, or "(" and an id that is left out.
absl::StatusOr<StreamId> StreamStartArgument(std::string_view text);
absl::StatusOr<StreamRange> StreamRangeArgument(std::string_view start, std::string_view end);

}  // namespace spillway
