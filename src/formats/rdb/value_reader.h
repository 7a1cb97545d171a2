#pragma once

#include "engine/tiers/cold_store.h"
#include "formats/rdb/rdb_codes.h"
#include "formats/rdb/rdb_input.h"

namespace spillway {

// Reads a value of any encoding into `value`, whose expiry time it leaves alone. A collection may
// turn out vacant. Damage fails `input`. For a type that it does not know, such as a module's, it
// reads nothing and returns false.
bool ReadRdbValue(RdbInput& input, RdbType type, const PackingLimits& limits, LoadedValue& value);

}  // namespace spillway
