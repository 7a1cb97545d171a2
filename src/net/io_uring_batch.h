#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <span>

#include <absl/container/inlined_vector.h>

#include "base/os/logger.h"
#include "base/status.h"
#include "net/connection.h"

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

  // A ring that is not open moves nothing.
  SocketRing() = default;
  // Opens a ring for the calling thread alone. Fails before Linux 6.1, or where it is forbidden.
  static absl::StatusOr<SocketRing> Open();

  bool is_open() const { return ring_ != nullptr; }
  // Move waits for no socket, and the kernel is done with the bytes when it returns. An error
  // closes the ring, and what was moved until then still counts.
  absl::Status Move(std::span<Transfer> transfers, Direction direction);

 private:
  struct Closer {
    void operator()(io_uring* ring) const;
  };

  std::unique_ptr<io_uring, Closer> ring_;
};

// Does the reads of one turn's connections together, or their sends, ahead of Connection::Receive
// and Connection::Send. Those do whatever is left, which without a ring is everything.
class IoUringBatch {
 public:
  explicit IoUringBatch(Logger& logger) : logger_(logger) {}

  // Opens or closes the ring when `wanted` changes. If the kernel refuses, it does not retry.
  void WantRing(bool wanted);
  bool has_ring() const { return ring_.is_open(); }

  // AddRead and AddSend skip a connection that does not qualify. Finish the reads before adding
  // sends, and the other way round.
  void AddRead(Connection& connection);
  void FinishReads();
  void AddSend(Connection& connection);
  void FinishSends();

 private:
  static constexpr size_t kGroupSize = SocketRing::kMostTransfers;

  void Move(SocketRing::Direction direction);

  Logger& logger_;
  bool wanted_ = false;
  SocketRing ring_;
  absl::InlinedVector<SocketRing::Transfer, kGroupSize> transfers_;
  // Both arrays have an element for each transfer.
  std::array<Connection*, kGroupSize> connections_;
  std::array<std::array<char, Connection::kShortRead>, kGroupSize> read_buffers_;
};

}  // namespace spillway
