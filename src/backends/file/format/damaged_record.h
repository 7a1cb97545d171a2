#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "backends/file/format/file_view.h"
#include "backends/file/format/record.h"
#include "base/status.h"

// Works out whose record it was that fails its checksum. The method is to look for the one byte
// whose change makes the checksum right. So many tries leave the checksum too weak to vouch for a
// value, but strong enough to tell the record's kind, size and key.

namespace spillway {

// Whether an error is about the file's bytes, and not about the disk.
bool IsDamage(const absl::Status& status);
// Marks damage to an index block, a link or a fold, which a rebuild from the log makes good.
absl::Status AsIndexDamage(absl::Status damage);
bool IsIndexDamage(const absl::Status& status);

// How far the fields of a damaged record, all but its payload, can be trusted.
enum class Certainty : uint8_t {
  kUnverified,  // they are as they stand in the file, and any of them may be wrong
  kLikely,      // the payload is too large to search, and no one byte outside it is to blame
  kConfirmed,   // with one byte changed, the checksum is right
};

struct DamagedRecord {
  Record record() const { return DecodeRecord(front).value(); }

  Certainty certainty;
  uint64_t size;
  std::string front;  // all of the record but the rest of a large payload; mended if confirmed
};

// Nothing if the bytes at `offset` do not have the form of a record, or may have been torn.
absl::StatusOr<std::optional<DamagedRecord>> IdentifyRecord(const FileView& view, uint64_t offset);

// The size of the record that `front` seems to start, or zero if it starts none of at most `room`
// bytes. The checksum is not looked at.
uint64_t ApparentSize(std::string_view front, uint64_t room);

// Reads `most` bytes, or all that are left.
absl::StatusOr<std::string> BytesAt(const FileView& view, uint64_t offset, uint64_t most);

}  // namespace spillway
