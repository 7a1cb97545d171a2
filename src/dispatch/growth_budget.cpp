#include "dispatch/growth_budget.h"

#include <algorithm>

#include "dispatch/dispatcher.h"
#include "engine/commit_coalescing.h"

namespace spillway {

GrowthBudget::~GrowthBudget() {
  if (outer_.mode() != Call::Mode::kNested) outer_.dispatcher().headroom().Close();
}

absl::Status GrowthBudget::AdmitWrite(const Command& command) {
  // The gate knows by their numbers which changes it has seen.
  if (CoalesceLargeCommit(outer_.transaction())) outer_.dispatcher().gate().ForgetScriptsFetches();
  const MemoryBudget& memory = outer_.transaction().engine().memory();
  if (!memory.over_ceiling() || !command.has(kDenyOom | kRunsScript) || outer_.is_replayed())
    return absl::OkStatus();
  const size_t used = memory.used();
  if (!first_excess_) first_excess_ = used;
  if (Allows(used - std::min(used, *first_excess_))) return absl::OkStatus();
  return Error("OOM this transaction or script has gone too far past 'maxmemory'");
}

bool GrowthBudget::IsTooMuchReply(size_t bytes) const {
  if (outer_.is_replayed()) return false;
  if (outer_.session().link.PassesHardLimit(bytes)) return true;
  // A reply of distinct stored data has no limit.
  const size_t distinct = 2 * outer_.transaction().engine().memory().used();
  return !Allows(bytes - std::min(bytes, distinct));
}

bool GrowthBudget::Allows(size_t bytes) const {
  const CommandSettings& settings = outer_.services().settings;
  const size_t allowance =
      std::max<size_t>(settings.script_memory_limit, settings.proto_max_bulk_len) +
      2 * request_bytes_;
  return bytes <= allowance || outer_.dispatcher().headroom().Grants(bytes);
}

}  // namespace spillway
