#pragma once

#include <cstdint>
#include <optional>

#include "types/stream/stream.h"

// Computes XINFO's entries-read and lag: how far a group has read through all the entries that were
// ever added. Ids do not tell that, so it is counted as the group reads, and is unknown while
// deleted entries lie ahead of the group.

namespace spillway {

// A group's position once it has read `id`, the first entry after `position`.
GroupPosition PositionAfterReading(const Stream& stream, GroupPosition position, StreamId id);
// A group's position once it has read all the entries after `position`, up to `id`.
GroupPosition PositionAfterReadingThrough(const Stream& stream, GroupPosition position,
                                          StreamId id);

// The position of a group that has read `id`, as far as the stream alone can tell.
GroupPosition EstimatePosition(const Stream& stream, StreamId id);

// How many entries are still to be delivered, if that can be known.
std::optional<int64_t> GroupLag(const Stream& stream, GroupPosition position);

}  // namespace spillway
