#pragma once

#include "engine/cold_store.h"
#include "formats/rdb/rdb_codes.h"
#include "formats/rdb/rdb_input.h"

namespace spillway {

// Reads a value of any encoding into `value`, whose deadline it leaves alone. A collection may turn
// out vacant. Damage, a module's data and an unknown type fail `input`.
void ReadRdbValue(RdbInput& input, RdbType type, const PackingLimits& limits, LoadedValue& value);

// Fails `input`, naming the module whose id comes next.
void RefuseModuleData(RdbInput& input);

}  // namespace spillway
