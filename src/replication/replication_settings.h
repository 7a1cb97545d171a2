#pragma once

#include <cstdint>

#include "base/sync/relaxed.h"
#include "session/output_limit.h"

namespace spillway {

// What a replica does when a command of its primary's fails.
enum class PropagationErrorBehavior : uint8_t {
  kIgnore,  // it goes on if its own clients' writes may be the cause, and else takes a full sync
  kPanic,
  kPanicOnReplicas,  // the same, since an error in an append-only file stops the start in any case
};

// Redis options of these names, which may be changed while the server runs. Times are in seconds.
struct ReplicationSettings {
  Relaxed<int64_t> repl_backlog_size = 1 << 20;
  Relaxed<int64_t> repl_backlog_ttl = 3600;
  Relaxed<int64_t> repl_ping_replica_period = 10;
  Relaxed<int64_t> repl_timeout = 60;
  Relaxed<int64_t> min_replicas_to_write;
  Relaxed<int64_t> min_replicas_max_lag = 10;
  Relaxed<int64_t> replica_priority = 100;
  Relaxed<bool> replica_announced = true;
  Relaxed<int64_t> replica_announce_port;
  Relaxed<int64_t> shutdown_timeout = 10;
  Relaxed<PropagationErrorBehavior> propagation_error_behavior;
  SharedText replica_announce_ip;
  SharedText bind_source_addr;
  SharedText masterauth;
  SharedText masteruser;
  OutputLimit replica_output;
};

}  // namespace spillway
