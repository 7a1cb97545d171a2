#pragma once

#include <cstdint>
#include <optional>

#include "types/stream/stream.h"

// How far a group has come through all the entries that were ever added. Ids say nothing of that,
// so it is counted as the group reads, and lost while removed entries lie ahead.

namespace spillway {

// Where a group stands once it has read `id`, the first entry after `position`.
GroupPosition PositionAfterReading(const Stream& stream, GroupPosition position, StreamId id);
// The same for all the entries after `position`, up to `id`.
GroupPosition PositionAfterReadingThrough(const Stream& stream, GroupPosition position,
                                          StreamId id);

// Where a group that has read `id` stands, as far as the stream alone can tell.
GroupPosition EstimatePosition(const Stream& stream, StreamId id);

// How many entries are still to be delivered, if that can be known.
std::optional<int64_t> GroupLag(const Stream& stream, GroupPosition position);

}  // namespace spillway
