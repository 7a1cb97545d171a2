#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "backends/remote/node_link.h"

namespace spillway {

// Each node keeps a few frames in reserve, so that pages can be rebuilt when it is otherwise full.
enum class ReservedFrames : uint8_t { kLeave, kUse };

// The nodes that a server uses. A link lasts as long as the set, even once it is retired.
// Thread-safe.
class NodeSet {
 public:
  NodeSet(Libfabric library, const RemoteSettings& settings, Logger& logger,
          std::function<void()> after_transfers)
      : context_{settings, logger, std::move(after_transfers), std::move(library)} {}

  // Connects to the nodes in `addresses` that are new, and retires those that are no longer listed.
  void Use(const std::vector<NodeAddress>& addresses);
  // Waits until each node is up or has failed to connect, but for a few seconds at most.
  void AwaitFirstAttempts();
  void Stop();

  uint64_t losses() const { return context_.losses; }
  // How many copies a page can have just now: the setting, unless fewer nodes are up.
  size_t copies() const;
  bool AnyDown() const;
  bool HasRoom(size_t frames, ReservedFrames reserved) const {
    return WithRoom(frames, reserved).size() >= copies();
  }
  // Returns the nodes that have room for `frames`, those with the most room first.
  std::vector<NodeLink*> WithRoom(size_t frames, ReservedFrames reserved) const;
  void Wake();

  std::vector<NodeReport> Report() const;

 private:
  std::vector<NodeLink*> links() const;
  // Returns one link to each node that takes pages.
  std::vector<NodeLink*> WritableLinks() const;

  LinkContext context_;
  mutable std::mutex mutex_;
  std::vector<std::unique_ptr<NodeLink>> links_;
};

}  // namespace spillway
