#pragma once

#include <cstddef>

namespace spillway {

// What different threads write is aligned to this, so that they do not fight over a line.
inline constexpr size_t kCacheLineSize = 64;

}  // namespace spillway
