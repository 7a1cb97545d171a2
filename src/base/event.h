#pragma once

#include <sys/eventfd.h>

#include "base/file_descriptor.h"

namespace spillway {

// Wakes a thread that polls: its descriptor is readable from Signal until Clear. Any thread may
// call those, and neither waits.
class Event {
 public:
  // If the result is not valid, errno says why.
  static Event Open(bool signalled = false) {
    return Event(eventfd(signalled ? 1 : 0, EFD_NONBLOCK | EFD_CLOEXEC));
  }
  Event() = default;

  bool valid() const { return descriptor_.valid(); }
  int fd() const { return descriptor_.get(); }

  void Signal() const { eventfd_write(fd(), 1); }
  // Returns whether it was signalled.
  bool Clear() const {
    eventfd_t count = 0;
    return eventfd_read(fd(), &count) == 0;
  }

 private:
  explicit Event(int fd) : descriptor_(fd) {}

  FileDescriptor descriptor_;
};

}  // namespace spillway
