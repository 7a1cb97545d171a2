#pragma once

#include <cstdint>

namespace spillway {

// An id is two unsigned operands: millis and sequence. Times are signed. So is a count of entries
// read, which is -1 when unknown.
enum class StreamOperation : uint8_t {
  kAdd = 1,                    // id, number of pairs, then each name and value
  kDelete = 2,                 // id
  kTrim = 3,                   // the length that is left
  kSetHistory = 4,             // last id, entries added, greatest deleted id
  kCreateGroup = 5,            // group, last delivered id, entries read
  kDestroyGroup = 6,           // group
  kSetPosition = 7,            // group, last delivered id, entries read
  kSetConsumer = 8,            // group, consumer (created if need be), seen time, active time
  kDeleteConsumer = 9,         // group, consumer
  kAssign = 10,                // group, consumer, id, delivery time, number of deliveries
  kAcknowledge = 11,           // group, id
  kRelease = 12,               // group, id, number of deliveries
  kTrimScattered = 13,         // number of ids, then each id
  kSetIdempotenceLimits = 14,  // seconds, ids for each producer
  kSetIdempotenceCounts = 15,  // messages added, duplicates
  kRemember = 16,              // producer, idempotent id, id
  kForget = 17,                // producer, idempotent id
  kCountDuplicate = 18,        // producer, idempotent id, an id that is not new
};

}  // namespace spillway
