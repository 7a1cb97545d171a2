#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <optional>

#include "backends/file/format/damaged_record.h"

namespace spillway {

// Hears of damage on whichever thread meets it. That thread may hold any lock.
class DamageListener {
 public:
  virtual ~DamageListener() = default;

  // Once for each damaged record, whether or not anything still depends on it.
  virtual void OnDamagedRecord(uint64_t offset, const Record& record) = 0;
  // A copy of the file has been given no value for the key or the metadata that `record` names.
  virtual void OnValueLeftOut(const Record& record) = 0;
  virtual void OnIndexRebuilt() = 0;
};

// The damage that has been met in one data file. Identifying a large record is slow, so each is
// identified only once. Thread-safe.
class DamageTracker {
 public:
  // As IdentifyRecord.
  absl::StatusOr<std::optional<DamagedRecord>> Identify(const FileView& view, uint64_t offset);
  // For a tail that is cut off.
  void ForgetFrom(uint64_t offset);

  void NoteValueLeftOut(const Record& record);
  void NoteIndexRebuilt();

  // Also tells the listener of the damaged records and the rebuilds so far. It may be null.
  void ReportTo(DamageListener* listener);
  DamageListener* listener() const;

 private:
  mutable std::mutex mutex_;
  DamageListener* listener_ = nullptr;
  std::map<uint64_t, DamagedRecord> records_;
  bool index_rebuilt_ = false;
};

}  // namespace spillway
