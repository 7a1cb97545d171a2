#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "backends/file/format/record_reader.h"

namespace spillway {

// A stretch of a file that holds no sound record.
struct Damage {
  // What `record` is worth.
  enum class Reading : uint8_t {
    kGuess,       // more records than that may lie here
    kOneRecord,   // its length leads to the next sound one, but any field may be wrong
    kIdentified,  // its kind and its key are certain enough for a server too
  };

  // Finds where sound records resume after an unsound one at `offset`.
  static absl::StatusOr<Damage> Examine(const FileView& view, uint64_t offset);

  // The first record here, if it can be made out.
  std::optional<Record> record() const { return DecodeRecord(front); }
  // Whether it is known which key, if any, has lost a change here.
  bool explained() const {
    return reading == Reading::kIdentified ||
           (reading == Reading::kOneRecord && !record()->in_commit());
  }

  uint64_t offset = 0;
  uint64_t end = 0;
  Reading reading = Reading::kGuess;
  std::string front;  // its first bytes, mended if it is identified
};

// The stretch that holds `offset`, or null. `all` is in the order of the file.
const Damage* DamageAt(std::span<const Damage> all, uint64_t offset);

}  // namespace spillway
