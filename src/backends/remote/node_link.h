#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "backends/remote/node_session.h"
#include "base/os/file_descriptor.h"
#include "base/os/logger.h"

namespace spillway {

// What INFO shows of a node.
struct NodeReport {
  std::string address;
  std::string_view state;
  size_t capacity = 0;
  size_t borrowed_bytes = 0;
  size_t used_bytes = 0;
  size_t live_bytes = 0;
  uint64_t reads = 0;
  uint64_t losses = 0;
};

// What all links share.
struct LinkContext {
  const RemoteSettings& settings;
  Logger& logger;
  // Called on a link's thread after a run of transfers is done.
  std::function<void()> after_transfers;
  Libfabric library;
  // The number of sessions that have ended, each of which may have lost values.
  std::atomic<uint64_t> losses = 0;
};

// The server's link to one memory node, with a thread that keeps a session open and reconnects.
// Thread-safe.
class NodeLink {
 public:
  NodeLink(NodeAddress address, LinkContext& context);
  NodeLink(const NodeLink&) = delete;
  NodeLink& operator=(const NodeLink&) = delete;
  ~NodeLink() { Stop(); }

  const NodeAddress& address() const { return address_; }
  // The node's random id, which is equal for two links that lead to one node.
  uint64_t identity() const { return identity_; }
  // Returns once the node is up, or has failed to come up.
  void AwaitFirstAttempt(std::chrono::steady_clock::time_point deadline);
  // Stops the thread, and fails unfinished transfers.
  void Stop();

  // A retired node gets no more pages, and is disconnected once it holds none.
  bool retired() const { return retired_; }
  void set_retired(bool retired) { retired_ = retired; }
  bool takes_pages() const { return up_ && !retired_; }
  // room() is the number of frames that the node could still take, and reserve() how many of those
  // are kept for rebuilding.
  size_t room() const;
  size_t reserve() const { return reserve_; }

  // Queues a transfer, which starts at the next Wake. Returns false, without calling `done`, if the
  // node is down.
  bool Submit(TransferRef transfer);
  void Wake();

  NodeReport Report() const;

 private:
  void Run();
  absl::StatusOr<std::unique_ptr<NodeSession>> Connect();
  void Keep(std::unique_ptr<NodeSession> session);
  absl::Status Serve(NodeSession& session);
  void PassOnSubmitted(NodeSession& session);
  // The caller holds the mutex.
  void NoteRoom(const NodeSession& session);

  NodeAddress address_;
  LinkContext& context_;
  Event wake_event_;
  Event stop_event_;
  std::atomic<bool> up_ = false;
  std::atomic<bool> retired_ = false;
  std::atomic<bool> stopping_ = false;
  std::atomic<size_t> reserve_ = 0;
  std::atomic<uint64_t> identity_ = 0;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  bool attempted_ = false;
  bool asleep_ = false;
  std::shared_ptr<FramePool> pool_;
  size_t capacity_ = 0;
  size_t room_ = 0;          // as the session last reported it
  size_t frames_given_ = 0;  // the pool's count at that time
  std::vector<TransferRef> submitted_;
  size_t submitted_frames_ = 0;
  uint64_t reads_ = 0;
  uint64_t losses_ = 0;
  std::thread thread_;
};

}  // namespace spillway
