#pragma once

#include <atomic>
#include <cstdint>

#include "base/os/clock.h"
#include "base/sync/relaxed.h"
#include "command/command.h"

namespace spillway {

// How far the loading of an RDB or append-only file has come.
struct LoadProgress {
  // The fraction that is done, from 0 to 1.
  double share() const;

  Relaxed<Millis> start_time;
  Relaxed<uint64_t> total_bytes;
  Relaxed<uint64_t> loaded_bytes;
  Relaxed<int64_t> rdb_used_memory;  // what the server that wrote the RDB file was using
};

// What the server's part in replication, or the loading of a file, forbids its clients.
// Thread-safe. kReplica and kLoadingData begin only while every shard is locked or there is no
// client, so whoever holds a shard and sees neither may write.
class ReplicationState {
 public:
  enum Condition : uint8_t {
    kReplica = 1 << 0,
    kLinkDown = 1 << 1,
    kLoadingData = 1 << 2,
    kFewReplicas = 1 << 3,  // fewer than min-replicas-to-write
    // The data that is loading is a file that the start imports. No key is evicted, and background
    // work waits.
    kImporting = 1 << 4,
    // The import holds every shard, to write what it has read to the data file.
    kStoringImport = 1 << 5,
    // The option import-mode, for sync tools. It forbids only that reads delete expired keys.
    kImportMode = 1 << 6,
  };

  // Whether any condition holds. If none does, Check refuses nothing.
  bool restricted() const { return conditions_.load(std::memory_order_relaxed) != 0; }
  bool has(Condition condition) const { return (conditions_ & condition) != 0; }
  void Set(Condition condition, bool holds);
  // Sets kLoadingData, and resets `load_progress`.
  void BeginLoading(Millis now);
  // As BeginLoading, but also sets kImporting.
  void BeginImport(Millis now);
  // Clears kLoadingData, kImporting and kStoringImport.
  void EndImport();

  // Whether the replica's own clients may have written something that makes a primary's command
  // fail.
  bool may_differ_from_primary() const {
    return has(kReplica) && !replica_read_only && !has(kLoadingData);
  }

  // Returns the error for a command with these flags, if the state forbids it.
  absl::Status Check(CommandFlags flags) const;
  // Returns the LOADING error while kLoadingData holds.
  absl::Status CheckLoaded() const;
  // Whether a client with CLIENT CAPA redirect must take a command with these flags to the primary.
  bool Redirects(CommandFlags flags, bool reads_replica) const;

  SharedText primary_address;  // "host:port", while kReplica holds
  LoadProgress load_progress;  // while kLoadingData holds

  // The options replica-read-only and replica-serve-stale-data.
  Relaxed<bool> replica_read_only = true;
  Relaxed<bool> replica_serve_stale_data = true;

  // Whether there is a stream to replicas for published messages to join.
  Relaxed<bool> forwards_messages;

 private:
  std::atomic<uint8_t> conditions_ = 0;
};

}  // namespace spillway
