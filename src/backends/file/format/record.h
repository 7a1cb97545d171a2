#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "base/os/clock.h"
#include "base/text/varint.h"
#include "engine/change.h"
#include "types/value.h"

namespace spillway {

// docs/file-format.md gives each kind's payload.
enum class RecordKind : uint8_t {
  // Commit records, which alone define the data.
  kPut = 1,
  kEdit = 2,
  kExpiryTime = 3,
  kDelete = 4,
  kKeyspaces = 5,
  kMetadata = 6,  // from version 2 on
  kBookmark = 7,  // from version 3 on
  kRename = 8,    // from version 3 on
  kTime = 9,      // from version 3 on
  // Index records, which can be rebuilt from the commit records.
  kLink = 128,
  kFold = 129,
  kCheckpoint = 130,
  kIndex = 131,
  kRenameSources = 132,  // from version 3 on
};

// A put of this type stands for a damaged key, and its payload is the type that the value had. It
// is new in version 3.
inline constexpr Type kNoValue{UINT8_MAX};
static_assert(kNoValue > kHighestType);

inline constexpr size_t kRecordChecksumSize = sizeof(uint32_t);
// An edit record carries the value's old and new size if either is at least this large.
inline constexpr uint64_t kSmallestWeighedValue = uint64_t{64} << 10;

// One decoded record of a data file. It does not own its key or payload.
struct Record {
  bool in_commit() const { return kind < RecordKind::kLink; }
  bool names_key() const {
    return kind <= RecordKind::kDelete || kind == RecordKind::kRename ||
           kind == RecordKind::kLink || kind == RecordKind::kFold;
  }
  // Whether records of this kind apply only to a key that exists.
  bool needs_key() const { return kind >= RecordKind::kEdit && kind <= RecordKind::kDelete; }

  RecordKind kind;
  Type type = Type::kString;
  bool ends_commit = true;
  bool replaces = false;              // a kPut of a key that existed, which lets replay count keys
  bool has_part_expiry_time = false;  // some field of the value has an expiry time afterwards
  uint32_t keyspace = 0;
  std::optional<Millis> expiry_time;
  // Set on a kEdit of a large value, so that dead space can be estimated without reading the value.
  std::optional<Resize> resize;
  std::string_view key;
  std::string_view payload;
};

void AppendRecord(ByteBuffer& out, const Record& record, uint64_t seed);
// Appends all of a record but its payload, which the caller must put directly after it.
void AppendRecordWithoutPayload(ByteBuffer& out, const Record& record, uint64_t seed);

// Returns the size of the record at the front of `bytes`, or nullopt if too little of it is there.
// The checksum is not verified.
inline std::optional<uint64_t> RecordSize(std::string_view bytes) {
  std::string_view rest = bytes.substr(std::min(bytes.size(), kRecordChecksumSize));
  const std::optional<uint64_t> body_size = TakeVarint(rest);
  if (!body_size) return std::nullopt;
  return bytes.size() - rest.size() + std::min<uint64_t>(*body_size, INT64_MAX);
}
// Verifies the checksum of `bytes`, which must be exactly one record.
bool RecordIsIntact(std::string_view bytes, uint64_t seed);
// Decodes a record without verifying its checksum. `bytes` may end anywhere after the key, which
// shortens the payload.
bool DecodeRecordInto(std::string_view bytes, Record& record);
inline std::optional<Record> DecodeRecord(std::string_view bytes) {
  Record record{};
  return DecodeRecordInto(bytes, record) ? std::optional(record) : std::nullopt;
}

// The type of a record that is not registered, if that is why the record cannot be decoded.
std::optional<Type> UnknownTypeOf(std::string_view bytes);
// The error for a file that holds values of such a type. It does not count as damage, so nothing
// tries to repair the file.
absl::Status UnknownTypeError(std::string_view path, Type type);

}  // namespace spillway
