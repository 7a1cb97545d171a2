#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "commands/common/repeat_budget.h"
#include "resp/reply_writer.h"
#include "types/stream/stream.h"

// Ids and entries, as the stream commands write them.

namespace spillway {

Replied ReplyStreamId(ReplyWriter& reply, StreamId id);
Replied ReplyStreamEntry(ReplyWriter& reply, const StreamEntry& entry);
// As XREADGROUP gives it under CLAIM: with how long it was idle, and its earlier deliveries.
Replied ReplyStreamEntry(ReplyWriter& reply, const StreamEntry& entry, Millis idle,
                         uint64_t deliveries);

// Counts an entry that a reply would repeat. One that is gone still has its id there.
void SpendOnStreamEntry(RepeatBudget& budget, StreamId id, const std::optional<StreamEntry>& entry);

enum class StreamOrder : uint8_t { kOldestFirst, kNewestFirst };

// An array of up to `most` entries, which is positive. Returns how many.
size_t ReplyStreamRange(ReplyWriter& reply, const Stream& stream, StreamRange range, size_t most,
                        StreamOrder order = StreamOrder::kOldestFirst);

}  // namespace spillway
