#pragma once

#include "differential/family.h"

namespace spillway::compat {

// It is not among AllFamilies, since Redis lacks its commands.
const Family& ValkeyFamily();

}  // namespace spillway::compat
