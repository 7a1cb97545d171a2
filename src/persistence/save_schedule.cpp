#include "persistence/save_schedule.h"

#include <algorithm>
#include <string>
#include <utility>

#include <absl/strings/str_split.h>

#include "base/text/numbers.h"

namespace spillway {

absl::StatusOr<std::vector<SaveRule>> ParseSaveRules(std::string_view text) {
  const std::vector<std::string> words = absl::StrSplit(std::string(text), ' ', absl::SkipEmpty());
  std::vector<SaveRule> rules;
  for (size_t i = 0; i < words.size(); i += 2) {
    const int64_t seconds = ParseInteger(words[i]).value_or(0);
    const int64_t changes = i + 1 < words.size() ? ParseInteger(words[i + 1]).value_or(-1) : -1;
    if (seconds < 1 || changes < 0) return Error("Invalid save parameters");
    rules.push_back({seconds, changes});
  }
  return rules;
}

void SaveSchedule::SetRules(std::vector<SaveRule> rules) {
  const std::lock_guard lock(mutex_);
  rules_ = std::move(rules);
}

bool SaveSchedule::has_rules() const {
  const std::lock_guard lock(mutex_);
  return !rules_.empty();
}

// The data file has every change already, so on a huge data set the rules are stretched: saves take
// at most a tenth of the time.
void SaveSchedule::NoteSave(Millis began, Millis ended, bool succeeded) {
  constexpr int64_t kPausePerWork = 9;
  constexpr Millis kLeastPauseAfterFailure = 5000;
  const std::lock_guard lock(mutex_);
  if (succeeded) last_success_ = ended;
  not_before_ =
      ended + std::max(kPausePerWork * (ended - began), succeeded ? 0 : kLeastPauseAfterFailure);
}

std::optional<uint64_t> SaveSchedule::ChangesNeeded(Millis now) const {
  const std::lock_guard lock(mutex_);
  if (now < not_before_) return std::nullopt;
  std::optional<uint64_t> fewest;
  for (const SaveRule& rule : rules_) {
    if ((now - last_success_) / 1000 >= rule.seconds)
      fewest = std::min<uint64_t>(fewest.value_or(UINT64_MAX), rule.changes);
  }
  return fewest;
}

}  // namespace spillway
