#include "dispatch/replication_state.h"

namespace spillway {

void ReplicationState::Set(Condition condition, bool holds) {
  if (holds) {
    conditions_ |= condition;
  } else {
    conditions_ &= static_cast<uint8_t>(~condition);
  }
}

absl::Status ReplicationState::Check(CommandFlags flags) const {
  if ((flags & kWrite) != 0) {
    if (has(kReplica) && replica_read_only)
      return Error("READONLY You can't write against a read only replica.");
    if (!has(kReplica) && has(kFewReplicas))
      return Error("NOREPLICAS Not enough good replicas to write.");
  }
  if (has(kLinkDown) && !replica_serve_stale_data && (flags & kStale) == 0) {
    return Error(
        "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.");
  }
  if (has(kLoadingData) && (flags & kLoading) == 0)
    return Error("LOADING Redis is loading the dataset in memory");
  return absl::OkStatus();
}

bool ReplicationState::Redirects(CommandFlags flags, bool reads_replica) const {
  return has(kReplica) && (flags & (reads_replica ? kWrite : kWrite | kReadOnly)) != 0;
}

}  // namespace spillway
