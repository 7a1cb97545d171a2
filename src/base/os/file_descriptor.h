#pragma once

#include <sys/eventfd.h>
#include <unistd.h>

#include <utility>

namespace spillway {

// Owns an open file or socket.
class FileDescriptor {
 public:
  FileDescriptor() = default;
  explicit FileDescriptor(int fd) : fd_(fd) {}
  FileDescriptor(FileDescriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  FileDescriptor& operator=(FileDescriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~FileDescriptor() {
    if (valid()) close(fd_);
  }

  int get() const { return fd_; }
  bool valid() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

// An eventfd that wakes a polling thread: it is readable from Signal until Clear. Any thread may
// call either method, and neither blocks.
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
  // Resets the event, and returns whether it was signalled.
  bool Clear() const {
    eventfd_t count = 0;
    return eventfd_read(fd(), &count) == 0;
  }

 private:
  explicit Event(int fd) : descriptor_(fd) {}

  FileDescriptor descriptor_;
};

}  // namespace spillway
