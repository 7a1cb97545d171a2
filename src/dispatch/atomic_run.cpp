#include "dispatch/atomic_run.h"

#include <algorithm>

#include "engine/commit_coalescing.h"

namespace spillway {

AtomicRun::~AtomicRun() {
  // A script inside EXEC leaves the headroom open for the rest of the transaction.
  if (call_.mode() != Call::Mode::kNested) call_.headroom().Close();
}

absl::Status AtomicRun::AdmitWrite(const Command& command) {
  // The gate remembers changes by their places in the commit, which coalescing changes.
  if (CoalesceLargeCommit(call_.transaction())) gate_.ForgetScriptsFetches();
  const MemoryBudget& memory = call_.engine().memory();
  if (!memory.over_ceiling() || !command.has(kDenyOom | kRunsScript) || call_.is_replayed())
    return absl::OkStatus();
  const size_t used = memory.used();
  if (!first_excess_) first_excess_ = used;
  if (Allows(used - std::min(used, *first_excess_))) return absl::OkStatus();
  return Error("OOM this transaction or script has gone too far past 'maxmemory'");
}

bool AtomicRun::IsTooMuchReply(size_t bytes) const {
  if (call_.is_replayed()) return false;
  if (call_.session().link.PassesHardLimit(bytes)) return true;
  // A reply of distinct stored data has no limit.
  const size_t distinct = 2 * call_.engine().memory().used();
  return !Allows(bytes - std::min(bytes, distinct));
}

bool AtomicRun::Allows(size_t bytes) const {
  const CommandSettings& settings = call_.settings();
  const size_t allowance =
      std::max<size_t>(settings.script_memory_limit, settings.proto_max_bulk_len) +
      2 * request_bytes_;
  return bytes <= allowance || call_.headroom().Grants(bytes);
}

}  // namespace spillway
