#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/byte_buffer.h"
#include "engine/cold_store.h"

// The payloads of DUMP and FUNCTION DUMP: records as in an RDB file, then its version and a
// checksum. Errors are in Redis's words. `most_growth` bounds what compression may add.

namespace spillway {

ByteBuffer EncodeValuePayload(HotValue value);
absl::StatusOr<LoadedValue> DecodeValuePayload(std::string_view payload,
                                               const PackingLimits& limits, uint64_t most_growth);

ByteBuffer EncodeLibraryPayload(std::span<const std::string_view> codes);
absl::StatusOr<std::vector<std::string>> DecodeLibraryPayload(std::string_view payload,
                                                              uint64_t most_growth);

}  // namespace spillway
