#pragma once

#include <cstdint>

#include "base/os/file_descriptor.h"

namespace spillway::compat {

// A loopback port that only a program started by this test can listen on, across restarts too.
class ReservedPort {
 public:
  ReservedPort();

  uint16_t number() const { return number_; }

 private:
  FileDescriptor socket_;
  uint16_t number_ = 0;
};

}  // namespace spillway::compat
