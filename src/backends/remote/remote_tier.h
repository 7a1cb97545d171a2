#pragma once

#include <memory>
#include <string>
#include <vector>

#include "backends/remote/remote_settings.h"
#include "base/os/logger.h"
#include "engine/engine.h"

namespace spillway {

class RemoteStore;

// Owns the remote store, and keeps it in the state that the options ask for. It costs nothing until
// Start.
class RemoteTier {
 public:
  RemoteTier(Engine& engine, Logger& logger);
  RemoteTier(const RemoteTier&) = delete;
  RemoteTier& operator=(const RemoteTier&) = delete;
  ~RemoteTier();

  RemoteSettings& settings() { return settings_; }
  // Call before Start, or with every shard locked.
  void SetNodes(std::vector<NodeAddress> nodes);

  // Makes the engine spill to the nodes, once each has answered or failed to. The calling thread
  // must be the only one in the process.
  absl::Status Start(const std::string& provider);
  // Stops the store. No request may be running any more.
  void Stop();

  // Returns null before Start.
  RemoteStore* store() const { return store_.get(); }

 private:
  Engine& engine_;
  Logger& logger_;
  RemoteSettings settings_;
  std::vector<NodeAddress> nodes_;
  std::unique_ptr<RemoteStore> store_;
};

}  // namespace spillway
