#include "server/joint_transfers.h"

#include <utility>

namespace spillway {

void JointTransfers::WantRing(bool wanted) {
  if (std::exchange(wanted_, wanted) == wanted) return;
  absl::StatusOr<SocketRing> ring = wanted ? SocketRing::Open() : SocketRing();
  if (ring.ok()) {
    ring_ = *std::move(ring);
  } else {
    logger_.Log(LogLevel::kVerbose, "{}", Message(ring.status()));  // usual in a container
  }
}

void JointTransfers::AddRead(Connection& connection) {
  if (!connection.expects_short_read()) return;
  connections_[transfers_.size()] = &connection;
  transfers_.push_back({.socket = connection.fd(), .bytes = read_buffers_[transfers_.size()]});
  if (transfers_.size() == kGroupSize) FinishReads();
}

void JointTransfers::FinishReads() {
  Move(SocketRing::Direction::kIn);
  for (size_t i = 0; i < transfers_.size(); ++i) {
    const size_t count = transfers_[i].moved;
    if (count > 0) connections_[i]->TakeReadAhead({read_buffers_[i].data(), count});
  }
  transfers_.clear();
}

void JointTransfers::AddSend(Connection& connection) {
  const std::span<char> bytes = connection.plain_output();
  if (bytes.empty()) return;
  connections_[transfers_.size()] = &connection;
  transfers_.push_back({.socket = connection.fd(), .bytes = bytes});
  if (transfers_.size() == kGroupSize) FinishSends();
}

void JointTransfers::FinishSends() {
  Move(SocketRing::Direction::kOut);
  for (size_t i = 0; i < transfers_.size(); ++i) {
    if (transfers_[i].moved > 0) connections_[i]->NoteSent(transfers_[i].moved);
  }
  transfers_.clear();
}

void JointTransfers::Move(SocketRing::Direction direction) {
  if (transfers_.size() < 2) return;  // an ordinary call is cheaper
  if (const absl::Status moved = ring_.Move(transfers_, direction); !moved.ok())
    logger_.Log(LogLevel::kWarning, "{}", Message(moved));
}

}  // namespace spillway
