#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "harness/server.h"

namespace spillway::compat::concurrency {

// Flags for a server on four workers whose memory a tide fills. It evicts the groups' keys that
// have expiry times ahead of the tide's.
Flags CrowdedFlags(Flags flags = {});

// What the server does besides answering, brought about by one more client.
class Disturbances {
 public:
  struct Snapshot {
    std::string bytes;
    int64_t start = 0;  // of the BGSAVE, as in a history
    int64_t end = 0;
  };

  explicit Disturbances(const Server& server);

  // Adds keys with names so long that even spilling cannot make room, until many have been evicted,
  // and then deletes them all. So values go from hot to cold and back, and tables grow and shrink.
  // Meanwhile it starts one BGSAVE after another, and compactions if there is a data file.
  void RunTide();

  // The least factors by which the tables of keys grew and shrank in a tide.
  int64_t growth() const { return growth_; }
  int64_t shrinkage() const { return shrinkage_; }
  int64_t most_blocked_clients() const { return most_blocked_clients_; }
  const std::vector<Snapshot>& snapshots() const { return snapshots_; }

 private:
  void SendBatch(const Command& pattern, size_t first_key);
  void KeepSaving();

  Client client_;
  std::string rdb_path_;
  bool has_data_file_;
  int64_t growth_ = INT64_MAX;
  int64_t shrinkage_ = INT64_MAX;
  int64_t most_blocked_clients_ = 0;
  int64_t save_start_ = 0;  // zero if none runs
  std::vector<Snapshot> snapshots_;
};

}  // namespace spillway::compat::concurrency
