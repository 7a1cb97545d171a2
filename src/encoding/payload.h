#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/memory/byte_buffer.h"
#include "base/status.h"

// A payload of DUMP or FUNCTION DUMP is records as in an RDB file, and then a footer: the RDB
// version and a checksum. The errors are Redis's. types/rdb_value.h has the payloads of values.

namespace spillway {

void AppendPayloadFooter(ByteBuffer& payload, int rdb_version);
// Checks the footer, removes it from `payload`, and returns its RDB version.
absl::StatusOr<int> TakePayloadFooter(std::string_view& payload);

ByteBuffer EncodeLibraryPayload(std::span<const std::string_view> codes);
// `most_growth` limits the bytes that decompression may add.
absl::StatusOr<std::vector<std::string>> DecodeLibraryPayload(std::string_view payload,
                                                              uint64_t most_growth);

}  // namespace spillway
