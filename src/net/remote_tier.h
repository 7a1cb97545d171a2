#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "backends/remote/remote_settings.h"
#include "base/latency.h"
#include "base/os/logger.h"
#include "engine/engine.h"
#include "stats/info_sections.h"

namespace spillway {

class RemoteStore;

// Keeps the remote store in the state that the options ask for, and reports on it. Until Start it
// costs nothing.
class RemoteTier {
 public:
  RemoteTier(Engine& engine, Logger& logger, InfoSections& info);
  RemoteTier(const RemoteTier&) = delete;
  RemoteTier& operator=(const RemoteTier&) = delete;
  ~RemoteTier();

  RemoteSettings& settings() { return settings_; }
  // Before Start, or with every shard locked.
  void SetNodes(std::vector<NodeAddress> nodes);

  // Makes the engine spill to the nodes, once each has answered or failed to. The calling thread
  // must be the only one in the process.
  absl::Status Start(const std::string& provider);
  // Once no request runs any more.
  void Stop();

  // Nothing unless it has started.
  std::optional<LatencyCounts> FetchDurations() const;

 private:
  Engine& engine_;
  Logger& logger_;
  InfoSections& info_;
  RemoteSettings settings_;
  std::vector<NodeAddress> nodes_;
  std::unique_ptr<RemoteStore> store_;
};

}  // namespace spillway
