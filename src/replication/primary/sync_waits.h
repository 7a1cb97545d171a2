#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "base/sync/periodic_thread.h"
#include "blocking/wait_queues.h"
#include "persistence/persistence.h"
#include "replication/primary/replica_hub.h"

namespace spillway {

// WAITAOF: clients that wait until the changes so far are on this server's disk, and on those of
// its replicas. The data file stands in for Redis's append-only file. It needs every shard.
class SyncWaits {
 public:
  // Adds the command.
  SyncWaits(Services& services, Persistence& persistence, ReplicaHub& hub);

  // After a sync, here or on a replica.
  void Review();
  // Holds no shard.
  void Stop() { syncer_.Stop(); }

 private:
  // The same changes, as the data file and as the replication stream count them.
  struct Target {
    uint64_t position;
    int64_t offset;
  };
  struct Copies {
    int64_t local;
    int64_t replicas;
  };
  struct Waiter {
    Target target;
    Copies wanted;
    DeferredReply reply;
  };

  absl::Status WaitAof(ServerCall& call);
  Copies CopiesOf(Target target) const;
  bool IsMet(Target target, Copies wanted) const;
  void RequestSync();
  void SyncIfRequested();

  Services& services_;
  Persistence& persistence_;
  ReplicaHub& hub_;
  std::vector<Waiter> waiters_;
  std::atomic<bool> sync_requested_ = false;
  bool syncer_started_ = false;
  PeriodicThread syncer_;
};

}  // namespace spillway
