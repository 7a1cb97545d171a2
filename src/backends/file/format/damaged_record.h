#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "backends/file/format/file_view.h"
#include "backends/file/format/record.h"
#include "base/status.h"

// Identifies a record that fails its checksum, by searching for the one byte whose change makes the
// checksum right. So many tries leave the checksum too weak to vouch for a value, but strong enough
// to tell the record's kind, size and key.

namespace spillway {

// Whether an error reports corrupt bytes in the file, as opposed to an I/O failure.
bool IsDamage(const absl::Status& status);
// Marks an error as a record that runs past the end of the file, as a torn write does.
absl::Status AsPastEnd(absl::Status damage);
bool IsPastEnd(const absl::Status& status);
// Marks an error as damage to an index block, a link or a fold, which rebuilding the index from the
// log repairs.
absl::Status AsIndexDamage(absl::Status damage);
bool IsIndexDamage(const absl::Status& status);

// How far a damaged record's fields, other than its payload, can be trusted.
enum class Certainty : uint8_t {
  kUnverified,  // the fields are as found in the file, and any of them may be wrong
  kLikely,      // the payload is too large to search, and no one byte outside it is to blame
  kConfirmed,   // with one byte changed, the checksum is right
};

// What is known of a record that fails its checksum.
struct DamagedRecord {
  Record record() const { return DecodeRecord(front).value(); }

  Certainty certainty;
  uint64_t size;
  std::string front;  // the record without most of a large payload; repaired if kConfirmed
};

// Returns nullopt if the bytes at `offset` do not have the form of a record, or may be a torn
// write.
absl::StatusOr<std::optional<DamagedRecord>> IdentifyRecord(const FileView& view, uint64_t offset);

// The size of the record that `front` seems to start, or zero if it starts none of at most `room`
// bytes. The checksum is not looked at.
uint64_t ApparentSize(std::string_view front, uint64_t room);

// Reads `most` bytes at `offset`, or fewer if the view ends sooner.
absl::StatusOr<std::string> BytesAt(const FileView& view, uint64_t offset, uint64_t most);

// Receives reports of damage, on whichever thread finds it. That thread may hold any lock.
class DamageListener {
 public:
  virtual ~DamageListener() = default;

  // Called once for each damaged record, even if no live key depends on it.
  virtual void OnDamagedRecord(uint64_t offset, const Record& record) = 0;
  // Called when a copy of the file has had to omit the value of the key or metadata entry that
  // `record` names.
  virtual void OnValueLeftOut(const Record& record) = 0;
  virtual void OnIndexRebuilt() = 0;
};

// Remembers the damage found in one data file. Identifying a large record is slow, so each is
// identified only once. Thread-safe.
class DamageTracker {
 public:
  // Calls IdentifyRecord, caches the result and reports it to the listener.
  absl::StatusOr<std::optional<DamagedRecord>> Identify(const FileView& view, uint64_t offset);
  // Whether a damaged record has been identified at this offset.
  bool Knows(uint64_t offset) const;
  // Forgets the damage from `offset` on, after a torn tail has been cut off there.
  void ForgetFrom(uint64_t offset);

  void NoteValueLeftOut(const Record& record);
  void NoteIndexRebuilt();

  // Sets the listener, which may be null, and tells it of the damage and index rebuilds so far.
  void ReportTo(DamageListener* listener);
  DamageListener* listener() const;

 private:
  mutable std::mutex mutex_;
  DamageListener* listener_ = nullptr;
  std::map<uint64_t, DamagedRecord> records_;
  bool index_rebuilt_ = false;
};

}  // namespace spillway
