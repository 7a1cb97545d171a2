#pragma once

#include <string_view>

#include "command/call.h"
#include "types/stream/consumer_turn.h"
#include "types/stream/stream.h"

// What the commands on consumer groups have in common.

namespace spillway {

// Redis words this in two ways: for a key that may be absent too, and for one that is there.
absl::Status NoKeyOrGroupError(std::string_view key, std::string_view group,
                               std::string_view suffix = {});
absl::Status NoGroupError(std::string_view key, std::string_view group);

// For changes beside the entries, which leave WATCH alone.
constexpr KeyEvent StreamMetadataEvent(std::string_view name) {
  return {EventClass::kStream, name, /*breaks_watch=*/false};
}
inline constexpr KeyEvent kCreateConsumerEvent = StreamMetadataEvent("xgroup-createconsumer");
// Wakes the consumers that wait with CLAIM, when entries have become idle by a command.
inline constexpr KeyEvent kClaimableEvent = StreamMetadataEvent("");

// For a group or consumer that is about to be made. Replies and commits repeat both names for each
// pending entry.
absl::Status CheckNewStreamName(const Call& call, std::string_view name);
absl::Status CheckConsumerName(const Call& call, const ConsumerGroup& group, std::string_view name);

// Reports the consumer's creation, if this is its first turn.
ConsumerTurn BeginConsumerTurn(Edit<Stream>& stream, ConsumerGroup& group,
                               std::string_view consumer, Millis now);

}  // namespace spillway
