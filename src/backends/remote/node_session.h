#pragma once

#include <deque>
#include <memory>

#include "backends/remote/remote_settings.h"
#include "backends/remote/transfer_queue.h"

namespace spillway {

// A server's end of one connection to a node. It borrows regions as writes need them, carries out
// transfers, and detects timeouts. Not thread-safe.
class NodeSession {
 public:
  // Connects and authenticates. Each step gives up after the timeout, or when `cancel_fd` is
  // readable.
  static absl::StatusOr<std::unique_ptr<NodeSession>> Open(const Libfabric& library,
                                                           const NodeAddress& address,
                                                           const RemoteSettings& settings,
                                                           int cancel_fd);
  NodeSession(const NodeSession&) = delete;
  NodeSession& operator=(const NodeSession&) = delete;
  // Fails the transfers that are unfinished.
  ~NodeSession();

  const std::shared_ptr<FramePool>& pool() const { return pool_; }
  // The node's id and sizes, as it last reported them.
  uint64_t identity() const { return identity_; }
  size_t capacity() const { return capacity_; }
  size_t available() const { return available_; }
  // The number of frames available to further writes.
  size_t room() const;
  // Whether any transfer has not been started.
  bool has_waiting() const { return transfers_->has_waiting(); }

  // Queues a transfer. Returns false if it has failed the transfer at once, as it does a read of
  // what an earlier session stored.
  bool Add(TransferRef transfer);
  // Makes progress, and returns whether any transfer advanced or failed. After an error the session
  // is unusable.
  absl::StatusOr<bool> Advance();
  // Sleeps until Advance may have work or `wake_fd` is readable. Returns whether `wake_fd` is
  // readable.
  bool Wait(int wake_fd);

 private:
  NodeSession(ControlChannel channel, const RemoteSettings& settings)
      : channel_(std::move(channel)), settings_(settings) {}

  absl::Status Join(const Libfabric& library, int cancel_fd);
  absl::Status TakeAnswer();
  // Assigns frames to waiting writes. Returns whether it failed any for lack of room.
  bool PlaceWrites();
  absl::Status Ask();
  absl::Status CheckSilence(bool transfers_moved);

  ControlChannel channel_;
  const RemoteSettings& settings_;
  std::shared_ptr<FramePool> pool_ = std::make_shared<FramePool>();
  std::unique_ptr<Endpoint> endpoint_;
  std::unique_ptr<TransferQueue> transfers_;
  std::deque<TransferRef> unplaced_;  // writes that wait for frames
  uint64_t identity_ = 0;
  size_t capacity_ = 0;
  size_t available_ = 0;
  bool asking_ = false;
  bool giving_back_ = false;
  // The times and durations below are in microseconds.
  int64_t now_ = 0;
  int64_t asked_at_ = 0;
  int64_t control_read_at_ = 0;
  int64_t control_silence_ = 0;
  int64_t transfer_silence_ = 0;
};

}  // namespace spillway
