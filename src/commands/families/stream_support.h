#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "commands/call.h"
#include "commands/families/repeat_budget.h"
#include "types/stream/consumer_turn.h"
#include "types/stream/stream.h"

// The arguments, errors and replies that stream commands share.

namespace spillway {

using StreamIds = std::vector<StreamId>;

// "5-1", or "5" with `default_sequence`.
absl::StatusOr<StreamId> StreamIdArgument(std::string_view text, uint64_t default_sequence = 0);
absl::StatusOr<StreamIds> StreamIdArguments(Args texts);
// The same, or "-" or "+" for the least and greatest id.
absl::StatusOr<StreamId> StreamBoundArgument(std::string_view text, uint64_t default_sequence = 0);
// A bound, or "(" and an id that is left out.
absl::StatusOr<StreamId> StreamStartArgument(std::string_view text);
absl::StatusOr<StreamRange> StreamRangeArgument(std::string_view start, std::string_view end);

// As much of a client's word as an error repeats.
inline std::string_view UpToNul(std::string_view word) { return word.substr(0, word.find('\0')); }

// Redis words this in two ways: for a key that may be absent too, and for one that is there.
absl::Status NoKeyOrGroupError(std::string_view key, std::string_view group,
                               std::string_view suffix = {});
absl::Status NoGroupError(std::string_view key, std::string_view group);

// For changes beside the entries, which leave WATCH alone.
constexpr KeyEvent StreamMetadataEvent(std::string_view name) {
  return {EventClass::kStream, name, false};
}
inline constexpr KeyEvent kCreateConsumerEvent = StreamMetadataEvent("xgroup-createconsumer");

// For a group or consumer that is about to be made. Replies and commits repeat both names for each
// pending entry.
absl::Status CheckNewStreamName(const Call& call, std::string_view name);
absl::Status CheckConsumerName(const Call& call, const ConsumerGroup& group, std::string_view name);

// Reports the consumer's creation, if this is its first turn.
ConsumerTurn BeginConsumerTurn(Edit<Stream>& stream, ConsumerGroup& group,
                               std::string_view consumer, Millis now);

Replied ReplyStreamId(ReplyWriter& reply, StreamId id);
Replied ReplyStreamEntry(ReplyWriter& reply, const StreamEntry& entry);

// Counts an entry that a reply would repeat. One that is gone still has its id there.
void SpendOnStreamEntry(RepeatBudget& budget, StreamId id, const std::optional<StreamEntry>& entry);

enum class StreamOrder : uint8_t { kOldestFirst, kNewestFirst };

// An array of up to `most` entries, which is positive. Returns how many.
size_t ReplyStreamRange(ReplyWriter& reply, const Stream& stream, StreamRange range, size_t most,
                        StreamOrder order = StreamOrder::kOldestFirst);

}  // namespace spillway
