#pragma once

#include "formats/rdb/rdb_output.h"
#include "types/stream/stream.h"

namespace spillway {

// The oldest type that holds all of the stream, but none that a stated target cannot load. That
// target gets no idempotent ids, and released entries become pending for the consumer "".
// Consumers' active times are written only if the target is known to take them: they are not worth
// a file that Redis 7.0 refuses.
RdbType RdbTypeOfStream(const Stream& stream, const TargetServer& target);

// Writes what follows that type.
void WriteRdbStream(RdbOutput& out, const Stream& stream);

}  // namespace spillway
