#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/memory/byte_buffer.h"
#include "engine/tiers/cold_store.h"
#include "formats/rdb/target_server.h"

// The payloads of DUMP and FUNCTION DUMP: records as in an RDB file, then its version and a
// checksum. Errors are in Redis's words. `most_growth` bounds what compression may add.

namespace spillway {

ByteBuffer EncodeValuePayload(HotValue value, TargetServer target = {});
// It sets `origin` if the payload shows that a server which pads back links has written it.
absl::StatusOr<LoadedValue> DecodeValuePayload(std::string_view payload,
                                               const PackingLimits& limits, uint64_t most_growth,
                                               std::optional<TargetServer>* origin = nullptr);
// Whether it is a stream with a block so long that it may show its origin. It decodes nothing.
bool HasLongStreamBlock(std::string_view payload);

ByteBuffer EncodeLibraryPayload(std::span<const std::string_view> codes);
absl::StatusOr<std::vector<std::string>> DecodeLibraryPayload(std::string_view payload,
                                                              uint64_t most_growth);

}  // namespace spillway
