#pragma once

#include <string_view>

#include "command/call.h"
#include "types/stream/consumer_reader.h"
#include "types/stream/stream.h"

// What the commands on consumer groups have in common.

namespace spillway {

// Redis has two NOGROUP errors: one where the key may be missing too, and one where it exists.
absl::Status NoKeyOrGroupError(std::string_view key, std::string_view group,
                               std::string_view suffix = {});
absl::Status NoGroupError(std::string_view key, std::string_view group);

// Makes the event for a change to a stream's metadata, which does not trigger WATCH.
constexpr KeyEvent StreamMetadataEvent(std::string_view name) {
  return {EventClass::kStream, name, /*breaks_watch=*/false};
}
inline constexpr KeyEvent kCreateConsumerEvent = StreamMetadataEvent("xgroup-createconsumer");
// Wakes the consumers that wait with CLAIM, when entries have become idle by a command.
inline constexpr KeyEvent kClaimableEvent = StreamMetadataEvent("");

// Limits the name of a group or consumer that is about to be created, since replies and commits
// repeat both names for each pending entry.
absl::Status CheckNewStreamName(const Call& call, std::string_view name);
absl::Status CheckConsumerName(const Call& call, const ConsumerGroup& group, std::string_view name);

// Starts a read or claim by `consumer`. A consumer that is new is created and reported.
ConsumerReader ReaderForConsumer(Edit<Stream>& stream, ConsumerGroup& group,
                                 std::string_view consumer, Millis now);

}  // namespace spillway
