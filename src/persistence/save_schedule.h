#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <string_view>
#include <vector>

#include "base/os/clock.h"
#include "base/status.h"

namespace spillway {

// One pair of the option `save`: write an RDB file after this long, if this many keys have changed.
struct SaveRule {
  int64_t seconds;
  int64_t changes;
};

absl::StatusOr<std::vector<SaveRule>> ParseSaveRules(std::string_view text);

// Decides when the `save` rules call for an RDB file. Times are on the steady clock. Thread-safe.
class SaveSchedule {
 public:
  explicit SaveSchedule(Millis now) : last_success_(now), not_before_(now) {}

  void SetRules(std::vector<SaveRule> rules);
  bool has_rules() const;

  void NoteSave(Millis began, Millis ended, bool succeeded);
  // Returns the fewest unsaved changes that call for a save now, or nullopt if no number would.
  std::optional<uint64_t> ChangesNeeded(Millis now) const;

 private:
  mutable std::mutex mutex_;
  std::vector<SaveRule> rules_;
  Millis last_success_;
  Millis not_before_;
};

}  // namespace spillway
