#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "backends/file/record_reader.h"

namespace spillway {

// Whether an error is about the file's bytes, and not about the disk.
bool IsDamage(const absl::Status& status);

// The size of the record that `front` seems to start, or zero if it starts none of at most `room`
// bytes. The checksum is not looked at.
uint64_t ApparentSize(std::string_view front, uint64_t room);

// A stretch of a file that holds no sound record.
struct Damage {
  // What `record` is worth.
  enum class Reading : uint8_t {
    kGuess,      // more records than that may lie here
    kOneRecord,  // its length leads to the next sound one, but any field may be wrong
    kConfirmed,  // with one byte changed, its checksum is right
  };

  // Finds where sound records resume after an unsound one at `offset`.
  static absl::StatusOr<Damage> Examine(const FileView& view, uint64_t offset);

  // The first record here, if it can be made out.
  std::optional<Record> record() const { return DecodeRecord(front); }
  // Whether it is known which key, if any, has lost a change here.
  bool explained() const {
    return reading == Reading::kConfirmed ||
           (reading == Reading::kOneRecord && !record()->in_commit());
  }

  uint64_t offset = 0;
  uint64_t end = 0;
  Reading reading = Reading::kGuess;
  std::string front;  // its first bytes, mended if the reading is confirmed
};

// The stretch that holds `offset`, or null. `all` is in the order of the file.
const Damage* DamageAt(std::span<const Damage> all, uint64_t offset);

}  // namespace spillway
