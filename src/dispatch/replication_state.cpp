#include "dispatch/replication_state.h"

namespace spillway {

double LoadProgress::share() const {
  const uint64_t total = total_bytes;
  return total == 0 ? 0 : static_cast<double>(loaded_bytes.get()) / static_cast<double>(total);
}

void ReplicationState::Set(Condition condition, bool holds) {
  if (holds) {
    conditions_ |= condition;
  } else {
    conditions_ &= static_cast<uint8_t>(~condition);
  }
}

void ReplicationState::BeginLoading(Millis now) {
  load_progress = {.start_time = now};
  Set(kLoadingData, true);
}

void ReplicationState::BeginImport(Millis now) {
  BeginLoading(now);
  Set(kImporting, true);
}

void ReplicationState::EndImport() {
  conditions_ &= static_cast<uint8_t>(~(kLoadingData | kImporting | kStoringImport));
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
  return (flags & kLoading) != 0 ? absl::OkStatus() : CheckLoaded();
}

absl::Status ReplicationState::CheckLoaded() const {
  if (has(kLoadingData)) return Error("LOADING Redis is loading the dataset in memory");
  return absl::OkStatus();
}

bool ReplicationState::Redirects(CommandFlags flags, bool reads_replica) const {
  return has(kReplica) && (flags & (reads_replica ? kWrite : kWrite | kReadOnly)) != 0;
}

}  // namespace spillway
