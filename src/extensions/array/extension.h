#pragma once

#include "extensions/extension.h"

namespace spillway::arrays {

// Redis 8.8's arrays: the type, the AR* commands and the array-* options.
extern const Extension kExtension;

}  // namespace spillway::arrays
