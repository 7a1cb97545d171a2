#pragma once

#include <memory>

#include "formats/rdb/rdb_codes.h"
#include "formats/rdb/rdb_input.h"
#include "types/value.h"

namespace spillway {

// Reads a stream in the encoding `type`. Damage fails `input`.
std::unique_ptr<Value> ReadRdbStream(RdbInput& input, RdbType type, const PackingLimits& limits);

}  // namespace spillway
