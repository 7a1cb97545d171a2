#pragma once

#include "formats/rdb/rdb_output.h"
#include "types/stream/stream.h"

namespace spillway {

// Writes what follows the type RdbType::kStream2.
void WriteRdbStream(RdbOutput& out, const Stream& stream);

}  // namespace spillway
