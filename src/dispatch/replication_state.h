#pragma once

#include <atomic>
#include <cstdint>

#include "base/sync/relaxed.h"
#include "command/command.h"

namespace spillway {

// What the server's part in replication forbids its clients. Thread-safe. kReplica and kLoadingData
// begin only while every shard is locked, so whoever holds one and sees neither may write.
class ReplicationState {
 public:
  enum Condition : uint8_t {
    kReplica = 1 << 0,
    kLinkDown = 1 << 1,
    kLoadingData = 1 << 2,
    kFewReplicas = 1 << 3,  // fewer than min-replicas-to-write
  };

  // Whether any condition holds. If none does, Check refuses nothing.
  bool restricted() const { return conditions_.load(std::memory_order_relaxed) != 0; }
  bool has(Condition condition) const { return (conditions_ & condition) != 0; }
  void Set(Condition condition, bool holds);

  // Whether the replica's own clients may have written something that makes a primary's command
  // fail.
  bool may_differ_from_primary() const {
    return has(kReplica) && !replica_read_only && !has(kLoadingData);
  }

  // Returns the error for a command with these flags, if the state forbids it.
  absl::Status Check(CommandFlags flags) const;
  // Whether a client with CLIENT CAPA redirect must take a command with these flags to the primary.
  bool Redirects(CommandFlags flags, bool reads_replica) const;

  SharedText primary_address;  // "host:port", while kReplica holds

  // The options replica-read-only and replica-serve-stale-data.
  Relaxed<bool> replica_read_only = true;
  Relaxed<bool> replica_serve_stale_data = true;

  // Whether there is a stream to replicas for published messages to join.
  Relaxed<bool> forwards_messages;

 private:
  std::atomic<uint8_t> conditions_ = 0;
};

}  // namespace spillway
