#include "backends/file/format/damaged_record.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <utility>

#include <absl/strings/cord.h>

#include "backends/file/format/file_hashes.h"
#include "base/memory/bytes.h"

namespace spillway {
namespace {

constexpr const char* kIndexDamagePayload = "spillway/index-damage";
constexpr const char* kPastEndPayload = "spillway/past-end";
// The largest possible size of a record's fields before the key's bytes.
constexpr size_t kLongestFields = kRecordChecksumSize + 3 + 6 * kMaxVarintSize;
// The time to search a payload grows with the square of its size.
constexpr size_t kLongestSearchedPayload = 1024;
// This is about a second of hashing: enough to try every value of every byte before a 1 MB payload.
constexpr uint64_t kMostBytesHashed = uint64_t{8} << 30;

// The 255 ways in which a byte can be wrong. The common ones come first, in case the search is cut
// short: one flipped bit, and then all eight.
std::array<uint8_t, 255> ByteFaults() {
  std::array<uint8_t, 255> masks{};
  std::iota(masks.begin(), masks.end(), uint8_t{1});
  std::ranges::sort(masks, {}, [](uint8_t mask) {
    return std::pair(mask == 0xff ? 1 : std::popcount(mask), mask);
  });
  return masks;
}

void FlipBits(char& byte, uint8_t mask) { byte = static_cast<char>(byte ^ mask); }

bool IsSound(std::string_view record, uint64_t seed) {
  return DecodeRecord(record) && RecordIsIntact(record, seed);
}

// Returns the number of bytes before the payload, or before the key if the record does not decode.
size_t FrontSize(std::string_view bytes) {
  const std::optional<Record> record = DecodeRecord(bytes);
  return record ? bytes.size() - record->payload.size() : std::min(bytes.size(), kLongestFields);
}

// Returns how much of the record to search for the wrong byte. A keyspace map is always searched
// whole, since it is useless unless all of it is right.
size_t SearchedSize(std::string_view bytes) {
  const std::optional<Record> record = DecodeRecord(bytes);
  const bool whole = record && (record->payload.size() <= kLongestSearchedPayload ||
                                record->kind == RecordKind::kKeyspaces);
  return whole ? bytes.size() : FrontSize(bytes);
}

DamagedRecord Identified(Certainty certainty, std::string_view bytes) {
  const size_t kept = std::max(SearchedSize(bytes), FrontSize(bytes) + kLongestSearchedPayload);
  return {certainty, bytes.size(), std::string(bytes.substr(0, kept))};
}

// Whether the file ends at `offset`, or something with the form of a record starts there.
absl::StatusOr<bool> SeemsBoundary(const FileView& view, uint64_t offset) {
  constexpr uint64_t kLookahead = uint64_t{4} << 10;
  if (offset == view.end) return true;
  ASSIGN_OR_RETURN(std::string front, BytesAt(view, offset, kLookahead));
  const uint64_t size = RecordSize(front).value_or(UINT64_MAX);
  if (size > view.end - offset) return false;
  // A long key may run past the bytes read so far, so read more before giving up.
  constexpr uint64_t kLongestKeyTried = uint64_t{256} << 10;
  if (ApparentSize(front, size) == 0 && size > front.size()) {
    ASSIGN_OR_RETURN(front, BytesAt(view, offset, std::min(size, kLongestKeyTried)));
  }
  return ApparentSize(front, size) != 0;
}

// Returns the repaired record if the damage is one byte of its size field.
absl::StatusOr<std::optional<std::string>> WithSizeRepaired(const FileView& view, uint64_t offset) {
  constexpr uint64_t kLongestTriedBlindly = uint64_t{4} << 10;
  ASSIGN_OR_RETURN(std::string start, BytesAt(view, offset, kRecordChecksumSize + kMaxVarintSize));
  for (size_t at = kRecordChecksumSize; at < start.size(); ++at) {
    const char original = start[at];
    for (const uint8_t mask : ByteFaults()) {
      start[at] = static_cast<char>(original ^ mask);
      const uint64_t size = RecordSize(start).value_or(UINT64_MAX);
      if (size > view.end - offset) continue;
      ASSIGN_OR_RETURN(const bool worth_reading,
                       size <= kLongestTriedBlindly ? true : SeemsBoundary(view, offset + size));
      if (!worth_reading) continue;
      ASSIGN_OR_RETURN(std::string bytes, BytesAt(view, offset, size));
      bytes[at] = start[at];
      if (IsSound(bytes, view.seed)) return bytes;
    }
    start[at] = original;
    if (static_cast<uint8_t>(original) < 0x80) break;
  }
  return std::nullopt;
}

// Repairs `bytes` if the damage is one byte of the checksum itself.
bool RepairChecksum(std::string& bytes, uint64_t seed) {
  std::array<char, kRecordChecksumSize> right{};
  const uint64_t sum = FileChecksum(std::string_view(bytes).substr(kRecordChecksumSize), seed);
  StoreLittleEndian(right.data(), static_cast<uint32_t>(sum));
  int wrong = 0;
  for (size_t at = 0; at < right.size(); ++at) wrong += right[at] == bytes[at] ? 0 : 1;
  if (wrong != 1 || !DecodeRecord(bytes)) return false;
  std::ranges::copy(right, bytes.begin());
  return true;
}

// Repairs `bytes` if the damage is one of the first `searched` bytes, outside the size field.
bool RepairBody(std::string& bytes, size_t searched, uint64_t seed) {
  uint64_t hashed = 0;
  for (const uint8_t mask : ByteFaults()) {
    for (size_t at = kRecordChecksumSize; at < searched && hashed < kMostBytesHashed; ++at) {
      FlipBits(bytes[at], mask);
      if (RecordSize(bytes) == bytes.size() && DecodeRecord(bytes)) {
        if (RecordIsIntact(bytes, seed)) return true;
        hashed += bytes.size();
      }
      FlipBits(bytes[at], mask);
    }
  }
  return false;
}

// Whether a sector of the record is as it was before the record was written: zeros, up to the end
// of the sector or of the file.
absl::StatusOr<bool> HasUnwrittenSector(const FileView& view, uint64_t offset, uint64_t size) {
  constexpr uint64_t kSector = 512;
  for (uint64_t from = std::max(offset, view.synced); from < offset + size;) {
    const uint64_t to = (from / kSector + 1) * kSector;
    ASSIGN_OR_RETURN(const std::string sector, BytesAt(view, from, to - from));
    if (sector.find_first_not_of('\0') == std::string::npos) return true;
    from = to;
  }
  return false;
}

}  // namespace

bool IsDamage(const absl::Status& status) { return absl::IsDataLoss(status); }

absl::Status AsPastEnd(absl::Status damage) {
  damage.SetPayload(kPastEndPayload, absl::Cord());
  return damage;
}

bool IsPastEnd(const absl::Status& status) {
  return status.GetPayload(kPastEndPayload).has_value();
}

absl::Status AsIndexDamage(absl::Status damage) {
  damage.SetPayload(kIndexDamagePayload, absl::Cord());
  return damage;
}

bool IsIndexDamage(const absl::Status& status) {
  return status.GetPayload(kIndexDamagePayload).has_value();
}

absl::StatusOr<std::optional<DamagedRecord>> IdentifyRecord(const FileView& view, uint64_t offset) {
  if (offset >= view.end) return std::nullopt;
  ASSIGN_OR_RETURN(const std::optional<std::string> resized, WithSizeRepaired(view, offset));
  if (resized) {
    ASSIGN_OR_RETURN(const bool torn, HasUnwrittenSector(view, offset, resized->size()));
    if (torn) return std::nullopt;
    return Identified(Certainty::kConfirmed, *resized);
  }
  ASSIGN_OR_RETURN(std::string bytes, BytesAt(view, offset, kRecordChecksumSize + kMaxVarintSize));
  const uint64_t size = RecordSize(bytes).value_or(UINT64_MAX);
  if (size > view.end - offset) return std::nullopt;
  ASSIGN_OR_RETURN(const bool torn, HasUnwrittenSector(view, offset, size));
  if (torn) return std::nullopt;
  ASSIGN_OR_RETURN(bytes, BytesAt(view, offset, size));
  // A record whose checksum is right was written wrong, and no changed byte can repair it.
  if (RecordIsIntact(bytes, view.seed)) return std::nullopt;

  const size_t searched = SearchedSize(bytes);
  if (RepairChecksum(bytes, view.seed) || RepairBody(bytes, searched, view.seed))
    return Identified(Certainty::kConfirmed, bytes);
  if (!DecodeRecord(bytes)) return std::nullopt;
  ASSIGN_OR_RETURN(const bool likely, searched < size ? SeemsBoundary(view, offset + size) : false);
  return Identified(likely ? Certainty::kLikely : Certainty::kUnverified, bytes);
}

uint64_t ApparentSize(std::string_view front, uint64_t room) {
  const uint64_t size = RecordSize(front).value_or(0);
  return size <= room && DecodeRecord(front.substr(0, size)) ? size : 0;
}

absl::StatusOr<std::string> BytesAt(const FileView& view, uint64_t offset, uint64_t most) {
  std::string bytes(std::min(most, view.end - offset), '\0');
  RETURN_IF_ERROR(view.file.Read(offset, bytes));
  return bytes;
}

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

bool DamageTracker::Knows(uint64_t offset) const {
  const std::lock_guard lock(mutex_);
  return records_.contains(offset);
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
