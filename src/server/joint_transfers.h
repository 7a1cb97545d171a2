#pragma once

#include <array>

#include <absl/container/inlined_vector.h>

#include "base/logger.h"
#include "server/connection.h"
#include "server/socket_ring.h"

namespace spillway {

// Does the reads of one turn's connections together, or their sends, ahead of Connection::Receive
// and Connection::Send. Those do whatever is left, which without a ring is everything.
class JointTransfers {
 public:
  explicit JointTransfers(Logger& logger) : logger_(logger) {}

  // Opens or closes the ring when `wanted` changes. One that is refused is not asked for again.
  void WantRing(bool wanted);
  bool has_ring() const { return ring_.is_open(); }

  // Adding passes over a connection that does not qualify. Finish one kind before adding the other.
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
  // These two have an element for each transfer.
  std::array<Connection*, kGroupSize> connections_;
  std::array<std::array<char, Connection::kShortRead>, kGroupSize> read_buffers_;
};

}  // namespace spillway
