#pragma once

#include <cstdint>

#include "base/byte_buffer.h"

namespace spillway {

// Output that a connection takes as fast as its socket allows, where mail would pile up: a
// replica's dump and stream. When it has run dry and there is more, it wakes the client's link.
class Feed {
 public:
  enum class State : uint8_t { kHasMore, kDry, kEnded };

  virtual ~Feed() = default;

  // Appends a bounded amount, on the client's thread.
  virtual State Fill(ByteBuffer& out) = 0;
};

}  // namespace spillway
