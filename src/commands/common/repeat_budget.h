#pragma once

#include <cstdint>
#include <string_view>

#include <absl/container/flat_hash_set.h>

#include "command/call.h"
#include "command/limits.h"

namespace spillway {

// A command that names one key, id or field many times could build a reply of any size from little
// data. RepeatBudget limits such repeats to proto-max-bulk-len, or to the headroom of a transaction
// or script. Data that appears only once is not limited.
class RepeatBudget {
 public:
  // `what` names the repeated data in the error message.
  explicit RepeatBudget(Call& call, std::string_view what = "the data that the reply repeats");

  // Remembers `name`, and returns whether it has been seen before.
  bool IsRepeat(std::string_view name);

  // Counts one repeated string of the reply.
  void Spend(std::string_view element) { spent_ += CostOf(element); }
  void SpendBytes(uint64_t bytes) { spent_ += bytes; }
  bool exceeded() const { return spent_ > limit_ && !headroom_.Grants(spent_); }
  absl::Status status() const;

  // The size from which a reply is worth the search for repeats.
  static size_t LargeReply(Call& call);
  static uint64_t CostOf(std::string_view element) { return element.size() + kFramingBytes; }

 private:
  static constexpr uint64_t kFramingBytes = sizeof "$0\r\n\r\n" - 1;

  std::string_view what_;
  uint64_t limit_;
  Headroom& headroom_;
  uint64_t spent_ = 0;
  absl::flat_hash_set<uint64_t> name_hashes_;
};

// Limits the bytes of a command that reads or commits one of its arguments again for each of many
// items.
absl::Status CheckRepeatedName(Call& call, std::string_view name, size_t times);

// Replies with an array of what `find` gives for each of `names`, which is a string or nothing.
// Once the reply is large, `find_again` looks up the repeated names to check them against a
// RepeatBudget.
template <typename Find, typename FindAgain>
absl::Status ReplyWithEach(Call& call, Args names, Find find, FindAgain find_again) {
  call.reply().Array(names.size());
  size_t check_at = call.reply().position() + RepeatBudget::LargeReply(call);
  for (const std::string_view name : names) {
    if (call.reply().position() > check_at) [[unlikely]] {
      RepeatBudget budget(call);
      for (const std::string_view other : names) {
        if (!budget.IsRepeat(other)) continue;
        if (const auto value = find_again(other)) budget.Spend(*value);
      }
      RETURN_IF_ERROR(budget.status());
      check_at = SIZE_MAX;
    }
    call.reply().BulkOrNull(find(name));
  }
  return absl::OkStatus();
}

}  // namespace spillway
