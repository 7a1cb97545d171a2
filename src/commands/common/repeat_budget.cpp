#include "commands/common/repeat_budget.h"

#include <algorithm>

#include "base/text/hash.h"
#include "dispatch/services.h"

namespace spillway {

RepeatBudget::RepeatBudget(Call& call, std::string_view what)
    : what_(what),
      limit_(call.is_replayed() ? INT64_MAX : call.settings().proto_max_bulk_len.get()),
      headroom_(call.headroom()) {}

size_t RepeatBudget::LargeReply(Call& call) {
  return std::min<size_t>(call.settings().proto_max_bulk_len, size_t{16} << 20);
}

bool RepeatBudget::IsRepeat(std::string_view name) {
  return !name_hashes_.insert(KeyedHash(name)).second;
}

absl::Status RepeatBudget::status() const {
  if (!exceeded()) return absl::OkStatus();
  return Error("ERR {} would exceed proto-max-bulk-len", what_);
}

absl::Status CheckRepeatedName(Call& call, std::string_view name, size_t times) {
  constexpr size_t kLongestOrdinaryName = 1024;
  if (name.size() <= kLongestOrdinaryName) return absl::OkStatus();
  RepeatBudget budget(call, "the copies of a long name");
  budget.SpendBytes(name.size() * times);
  return budget.status();
}

}  // namespace spillway
