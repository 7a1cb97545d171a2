#include "backends/file/record_reader.h"

#include <algorithm>

#include "backends/file/file_header.h"

namespace spillway {

absl::StatusOr<StoredRecord> RecordReader::Read(uint64_t offset) {
  StoredRecord record;
  RETURN_IF_ERROR(ReadInto(offset, record));
  return record;
}

absl::Status RecordReader::ReadInto(uint64_t offset, StoredRecord& record) {
  return Skim(offset, /*longest_checked=*/UINT64_MAX, record);
}

absl::StatusOr<StoredRecord> RecordReader::Peek(uint64_t offset) {
  StoredRecord record;
  RETURN_IF_ERROR(Skim(offset, /*longest_checked=*/0, record));
  return record;
}

absl::Status RecordReader::ForEachCommitted(
    uint64_t& offset, uint64_t most, uint64_t longest_checked,
    absl::FunctionRef<absl::Status(const StoredRecord&)> visit) {
  uint64_t whole_through = offset;
  StoredRecord record;
  for (uint64_t visited = 0; offset < whole_through || (offset < view_.end && visited < most);) {
    RETURN_IF_ERROR(Skim(offset, longest_checked, record));
    if (!record.ends_commit && offset >= whole_through) {
      ASSIGN_OR_RETURN(whole_through, EndOfCommit(record.next, longest_checked));
      continue;
    }
    if (record.in_commit()) {
      RETURN_IF_ERROR(visit(record));
      ++visited;
    }
    offset = record.next;
  }
  return absl::OkStatus();
}

absl::Status RecordReader::Damage(uint64_t offset, std::string_view what) const {
  return DamageError(view_.path, offset, what);
}

inline absl::Status RecordReader::Cover(uint64_t offset, uint64_t size) {
  size = std::min(size, view_.end - offset);
  if (offset >= window_offset_ && offset + size <= window_offset_ + window_.size()) [[likely]]
    return absl::OkStatus();
  return MoveWindow(offset, std::min(std::max(size, window_size_), view_.end - offset));
}

absl::Status RecordReader::MoveWindow(uint64_t offset, uint64_t size) {
  window_.Clear();
  char* const room = window_.Reserve(size);
  RETURN_IF_ERROR(view_.file.Read(offset, {room, size}));
  window_.ExtendTo(room + size);
  window_offset_ = offset;
  return absl::OkStatus();
}

absl::Status RecordReader::Skim(uint64_t offset, uint64_t longest_checked, StoredRecord& record) {
  constexpr size_t kLongestPrefix = kRecordChecksumSize + kMaxVarintSize;
  if (offset >= view_.end) return CutShort(offset);
  RETURN_IF_ERROR(Cover(offset, kLongestPrefix));
  const std::string_view bytes = WindowFrom(offset);
  const std::optional<uint64_t> size = RecordSize(bytes);
  if (!size && bytes.size() >= kLongestPrefix) return Damage(offset, "a record is malformed");
  if (!size || *size > view_.end - offset) return CutShort(offset);
  record.offset = offset;
  record.size = *size;
  record.next = offset + *size;
  return *size <= longest_checked ? DecodeWhole(record) : DecodeStart(record);
}

absl::Status RecordReader::DecodeWhole(StoredRecord& record) {
  RETURN_IF_ERROR(Cover(record.offset, record.size));
  const std::string_view bytes = WindowFrom(record.offset).substr(0, record.size);
  if (!RecordIsIntact(bytes, view_.seed))
    return Damage(record.offset, "a record's checksum is wrong");
  if (!DecodeRecordInto(bytes, record)) return Damage(record.offset, "a record is malformed");
  record.encoded = bytes;
  if (record.kind == RecordKind::kIndex) {
    std::string_view payload = record.payload;
    const uint64_t gap = TakeVarint(payload).value_or(UINT64_MAX);
    if (gap > view_.end - record.next) return CutShort(record.offset);
    record.next += gap;
  }
  return absl::OkStatus();
}

absl::Status RecordReader::DecodeStart(StoredRecord& record) {
  constexpr size_t kPayloadShown = 4 * kMaxVarintSize;
  for (uint64_t wanted = std::min<uint64_t>(record.size, kScattered);;
       wanted = std::min(record.size, 4 * wanted)) {
    RETURN_IF_ERROR(Cover(record.offset, wanted));
    record.encoded = WindowFrom(record.offset).substr(0, wanted);
    const bool whole = wanted == record.size;
    if (DecodeRecordInto(record.encoded, record) &&
        (whole || record.payload.size() >= kPayloadShown)) {
      return absl::OkStatus();
    }
    if (whole) return Damage(record.offset, "a record is malformed");
  }
}

absl::StatusOr<uint64_t> RecordReader::EndOfCommit(uint64_t offset, uint64_t longest_checked) {
  for (StoredRecord record;; offset = record.next) {
    RETURN_IF_ERROR(Skim(offset, longest_checked, record));
    if (!record.in_commit()) return Damage(offset, "a commit has no end");
    if (record.ends_commit) return record.next;
  }
}

absl::Status RecordReader::CutShort(uint64_t offset) const {
  return absl::OutOfRangeError(Damage(offset, "a record runs past the end").message());
}

}  // namespace spillway
