#include "engine/warm_up.h"

#include <algorithm>
#include <utility>

namespace spillway {

void WarmUp::Expect(int db, ColdHandle source, size_t keys, Millis earliest_deadline) {
  backlogs_.resize(databases_);
  backlogs_[db] =
      std::make_unique<Backlog>(source, keys, earliest_deadline, std::vector<StringSet>(shards_));
  running_ = true;
  incomplete_ = true;
}

void WarmUp::NoteDamagedKey() {
  met_damage_ = true;
  incomplete_ = true;
}

std::optional<int> WarmUp::DatabaseOf(ColdHandle source) const {
  for (int db = 0; db < std::ssize(backlogs_); ++db) {
    if (backlogs_[db] != nullptr && backlogs_[db]->source == source) return db;
  }
  return std::nullopt;
}

void WarmUp::Drop(int db) {
  if (!running_) return;
  backlogs_[db].reset();
  Changed();
}

void WarmUp::Swap(int db, int other_db) {
  if (!running_) return;
  std::swap(backlogs_[db], backlogs_[other_db]);
  Changed();
}

void WarmUp::Finish(const absl::Status& outcome) {
  failure_ = outcome;
  for (std::unique_ptr<Backlog>& backlog : backlogs_) {
    if (backlog != nullptr && (outcome.ok() || backlog->keys == 0)) backlog.reset();
  }
  Changed();
}

void WarmUp::Changed() {
  running_ = std::ranges::any_of(backlogs_, [](const auto& backlog) { return backlog != nullptr; });
  incomplete_ = running_ || met_damage_;
  waiters_.clear();
}

}  // namespace spillway
