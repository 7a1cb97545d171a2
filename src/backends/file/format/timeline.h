#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "backends/file/format/record.h"
#include "base/memory/byte_buffer.h"
#include "base/os/clock.h"

namespace spillway {

// The commits between two time records were written within this long of the first of them.
inline constexpr Millis kTimeResolution = 10;

// The stretch of time that a file's log covers. A time of zero is unknown.
struct Timeline {
  bool holds_flush() const { return first_flush != 0; }

  void Encode(ByteBuffer& out) const;
  // Returns an empty timeline if `in` does not start with a whole one.
  static Timeline Decode(std::string_view in);

  Millis first_time = 0;
  Millis last_time = 0;
  uint64_t first_flush = 0;  // the offset of the first flush that is in the log, or zero
  // Compaction keeps this time, although it drops the flush from the log.
  Millis last_flush_time = 0;
};

// Returns the record of a time. It refers to `payload`.
Record TimeRecord(Millis time, ByteBuffer& payload);
// Returns nullopt unless the record is a well-formed time record.
std::optional<Millis> TimeOf(const Record& record);

// Formats a time as in "2026-01-31T23:59:59.999Z".
std::string IsoTime(Millis time);

}  // namespace spillway
