#pragma once

#include <sys/epoll.h>

#include <algorithm>
#include <cstdint>
#include <span>

#include "base/os/file_descriptor.h"

namespace spillway {

// An epoll set. Closing a descriptor takes it out. Where a result is false, errno says why.
class Poller {
 public:
  static Poller Open() { return Poller(epoll_create1(EPOLL_CLOEXEC)); }

  bool valid() const { return descriptor_.valid(); }
  // This descriptor is readable when Wait has events to return.
  int fd() const { return descriptor_.get(); }

  // `source` comes back as the `data.ptr` of that descriptor's events.
  bool Add(int watched, uint32_t interest, void* source) const {
    return Control(EPOLL_CTL_ADD, watched, interest, source);
  }
  bool Modify(int watched, uint32_t interest, void* source) const {
    return Control(EPOLL_CTL_MOD, watched, interest, source);
  }
  bool Remove(int watched) const { return Control(EPOLL_CTL_DEL, watched, 0, nullptr); }

  // Returns the part of `room` that it filled, which is empty if the wait timed out or was
  // interrupted. A timeout of -1 waits without limit.
  std::span<const epoll_event> Wait(std::span<epoll_event> room, int timeout_millis) const {
    const int ready = epoll_wait(fd(), room.data(), static_cast<int>(room.size()), timeout_millis);
    return room.first(std::max(ready, 0));
  }

 private:
  explicit Poller(int fd) : descriptor_(fd) {}

  bool Control(int operation, int watched, uint32_t interest, void* source) const {
    epoll_event event{.events = interest, .data = {.ptr = source}};
    return epoll_ctl(fd(), operation, watched, &event) == 0;
  }

  FileDescriptor descriptor_;
};

}  // namespace spillway
