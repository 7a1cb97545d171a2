#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "base/status.h"

struct io_uring;  // NOLINT(readability-identifier-naming): liburing names it

namespace spillway {

// Reads or writes many sockets with one system call, through an io_uring. It is only a short cut:
// where it moves nothing, for whatever reason, an ordinary call must try again and find out why.
class SocketRing {
 public:
  static constexpr size_t kMostTransfers = 64;  // in one call

  enum class Direction { kIn, kOut };
  struct Transfer {
    int socket;
    std::span<char> bytes;
    size_t moved = 0;
  };

  // One that is not open moves nothing.
  SocketRing() = default;
  // For the calling thread alone. It fails before Linux 6.1, or where io_uring is forbidden.
  static absl::StatusOr<SocketRing> Open();

  bool is_open() const { return ring_ != nullptr; }
  // It waits for no socket, and the kernel is done with the bytes when it returns. An error closes
  // the ring, and what was moved until then still counts.
  absl::Status Move(std::span<Transfer> transfers, Direction direction);

 private:
  struct Closer {
    void operator()(io_uring* ring) const;
  };

  std::unique_ptr<io_uring, Closer> ring_;
};

}  // namespace spillway
