#pragma once

#include <cstdint>
#include <string_view>

#include "base/status.h"
#include "command/call.h"
#include "command/command_table.h"
#include "extensions/array/array.h"

namespace spillway::arrays {

void AddCommands(CommandTable& table);

// AROP and ARGREP have files of their own.
absl::Status ArOp(Call& call);
absl::Status ArGrep(Call& call);

absl::StatusOr<uint64_t> IndexArgument(std::string_view text);
absl::StatusOr<Range> RangeArgument(std::string_view from, std::string_view to);
absl::StatusOr<uint64_t> LimitArgument(std::string_view text);

// Writes an index or a length, which may be too large for an integer reply.
Replied WriteIndex(ReplyWriter& reply, uint64_t index);

// Which elements ARSCAN and ARGREP reply with, and how.
struct Listing {
  Range range;
  uint64_t limit = UINT64_MAX;
  bool with_values = false;
};

// Replies with the elements that `matches` accepts. `array` is null for a missing key.
Replied WriteListing(ReplyWriter& reply, const Array* array, const Listing& listing,
                     absl::FunctionRef<bool(std::string_view value)> matches);

}  // namespace spillway::arrays
