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
// Writes an entry as XREADGROUP with CLAIM does: with its idle time and its earlier deliveries.
Replied ReplyStreamEntry(ReplyWriter& reply, const StreamEntry& entry, Millis idle,
                         uint64_t deliveries);

// Counts an entry that a reply would repeat. A deleted entry still costs its id.
void SpendOnStreamEntry(RepeatBudget& budget, StreamId id, const std::optional<StreamEntry>& entry);

enum class StreamOrder : uint8_t { kOldestFirst, kNewestFirst };

// Writes an array of up to `most` entries, and returns how many. `most` must be positive.
size_t ReplyStreamRange(ReplyWriter& reply, const Stream& stream, StreamRange range, size_t most,
                        StreamOrder order = StreamOrder::kOldestFirst);

}  // namespace spillway
