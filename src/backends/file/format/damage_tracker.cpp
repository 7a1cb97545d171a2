#include "backends/file/format/damage_tracker.h"

namespace spillway {

absl::StatusOr<std::optional<DamagedRecord>> DamageTracker::Identify(const FileView& view,
                                                                     uint64_t offset) {
  {
    const std::lock_guard lock(mutex_);
    if (const auto known = records_.find(offset); known != records_.end()) return known->second;
  }
  ASSIGN_OR_RETURN(std::optional<DamagedRecord> found, IdentifyRecord(view, offset));
  const std::lock_guard lock(mutex_);
  if (found && records_.emplace(offset, *found).second && listener_ != nullptr)
    listener_->OnDamagedRecord(offset, found->record());
  return found;
}

void DamageTracker::ForgetFrom(uint64_t offset) {
  const std::lock_guard lock(mutex_);
  records_.erase(records_.lower_bound(offset), records_.end());
}

void DamageTracker::NoteValueLeftOut(const Record& record) {
  const std::lock_guard lock(mutex_);
  if (listener_ != nullptr) listener_->OnValueLeftOut(record);
}

void DamageTracker::NoteIndexRebuilt() {
  const std::lock_guard lock(mutex_);
  index_rebuilt_ = true;
  if (listener_ != nullptr) listener_->OnIndexRebuilt();
}

void DamageTracker::ReportTo(DamageListener* listener) {
  const std::lock_guard lock(mutex_);
  listener_ = listener;
  if (listener == nullptr) return;
  for (const auto& [offset, damaged] : records_)
    listener->OnDamagedRecord(offset, damaged.record());
  if (index_rebuilt_) listener->OnIndexRebuilt();
}

DamageListener* DamageTracker::listener() const {
  const std::lock_guard lock(mutex_);
  return listener_;
}

}  // namespace spillway
