#pragma once

#include <string>

#include "admin/metrics/exposition.h"
#include "dispatch/dispatcher.h"
#include "net/network_context.h"

namespace spillway {

// False while the data file is failing or its disk is all but full. For any thread.
bool DiskTakesWrites(Persistence& persistence);

// Gathers what /metrics shows, for one thread at a time. It reads INFO without being a client, so
// passwords, pauses and renamed commands do not affect it, and it leaves no trace in the figures.
class MetricsPage final : private ClientLink {
 public:
  // The command table must be complete.
  explicit MetricsPage(NetworkContext& network)
      : network_(network), dispatcher_(network.services), session_({}, *this) {}

  // Locks every shard for as long as INFO does.
  std::string Make();

 private:
  void Wake() override {}
  bool Gone() const override { return false; }

  std::string ReadInfo();
  void WriteCommands(Exposition& page) const;
  void WriteTiers(Exposition& page) const;

  NetworkContext& network_;
  Dispatcher dispatcher_;
  Session session_;
};

}  // namespace spillway
