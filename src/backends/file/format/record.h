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
  // Commits are made of these, and they alone are the truth.
  kPut = 1,
  kEdit = 2,
  kExpiryTime = 3,
  kDelete = 4,
  kKeyspaces = 5,
  kMetadata = 6,  // from version 2 on
  // These serve the index, and can be made again from the others.
  kLink = 128,
  kFold = 129,
  kCheckpoint = 130,
  kIndex = 131,
};

// A put of this type stands for a damaged key, and its payload is the type that the value had. It
// is new in version 3.
inline constexpr Type kNoValue{15};

inline constexpr size_t kRecordChecksumSize = sizeof(uint32_t);
// An edit says how it resized a value that is at least this large before or after.
inline constexpr uint64_t kSmallestWeighedValue = uint64_t{64} << 10;

struct Record {
  bool in_commit() const { return kind < RecordKind::kLink; }

  RecordKind kind;
  Type type = Type::kString;
  bool ends_commit = true;
  bool replaces = false;              // a kPut of a key that existed, which lets replay count keys
  bool has_part_expiry_time = false;  // some field of the value has an expiry time afterwards
  uint32_t keyspace = 0;
  std::optional<Millis> expiry_time;
  // A kEdit of a large value. It tells how much of the value is live without reading any of it.
  std::optional<Resize> resize;
  std::string_view key;
  std::string_view payload;
};

void AppendRecord(ByteBuffer& out, const Record& record, uint64_t seed);

// The size of the record at the front of `bytes`, if enough of it is there to tell. Not checked.
inline std::optional<uint64_t> RecordSize(std::string_view bytes) {
  std::string_view rest = bytes.substr(std::min(bytes.size(), kRecordChecksumSize));
  const std::optional<uint64_t> body_size = TakeVarint(rest);
  if (!body_size) return std::nullopt;
  return bytes.size() - rest.size() + std::min<uint64_t>(*body_size, INT64_MAX);
}
// `bytes` is exactly one record.
bool RecordIsIntact(std::string_view bytes, uint64_t seed);
// `bytes` may stop anywhere after the key; the payload is then what there is of it. Not checked.
bool DecodeRecordInto(std::string_view bytes, Record& record);
inline std::optional<Record> DecodeRecord(std::string_view bytes) {
  Record record{};
  return DecodeRecordInto(bytes, record) ? std::optional(record) : std::nullopt;
}

}  // namespace spillway
