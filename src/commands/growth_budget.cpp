#include "commands/growth_budget.h"

#include <algorithm>

#include "commands/services.h"
#include "commands/session.h"

namespace spillway {

absl::Status GrowthBudget::AdmitWrite(const Command& command) {
  const MemoryBudget& memory = outer_.transaction().engine().memory();
  if (memory.over_ceiling() && command.has(kDenyOom | kRunsScript) && !outer_.is_replayed())
      [[unlikely]] {
    if (!first_excess_) first_excess_ = memory.used();
    if (memory.used() > *first_excess_ + allowance())
      return Error("OOM this transaction or script has gone too far past 'maxmemory'");
  }
  // The commit keeps every write, even those to one key.
  const size_t committed = outer_.transaction().commit().bytes();
  if (committed == 0 || committed <= allowance() + 2 * memory.used() || outer_.is_replayed())
    return absl::OkStatus();
  return Error("ERR The transaction's writes exceed both proto-max-bulk-len and the stored data");
}

bool GrowthBudget::IsTooMuchReply(size_t bytes) const {
  if (outer_.is_replayed()) return false;
  return bytes > allowance() + 2 * outer_.transaction().engine().memory().used() ||
         outer_.session().link.PassesHardLimit(bytes);
}

size_t GrowthBudget::allowance() const {
  const CommandSettings& settings = outer_.services().settings;
  return std::max<size_t>(settings.script_memory_limit, settings.proto_max_bulk_len) +
         2 * request_bytes_;
}

}  // namespace spillway
